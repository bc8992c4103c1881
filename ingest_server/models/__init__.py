"""Downstream models: which look at which streams, and running them beside the video, never in its way."""
