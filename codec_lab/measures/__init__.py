"""Rate and quality: how close two pictures are, and how two codecs compare. Needs no torch."""
