"""The progressive codec in floating point, for training, and its export to an integer bundle."""
