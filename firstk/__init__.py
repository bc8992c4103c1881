"""Live camera video for links too poor for ordinary codecs."""
