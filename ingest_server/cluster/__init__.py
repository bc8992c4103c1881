"""What makes a server one node of several. See docs/cluster.md.

Redis is only where nodes meet: each holds its own streams, recordings and copy of the tokens, and says them
again and again. So Redis needs no disk, and one that comes back empty is whole again within a second.
"""
