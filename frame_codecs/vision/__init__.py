"""Models that look at frames: what they take and give, and running them. See `docs/models.md`.

Codecs for machines and the server's downstream models both build on this.
"""
