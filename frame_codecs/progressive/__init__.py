"""The learned progressive codec."""
