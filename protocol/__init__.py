"""What both ends agree on: messages, packing, feedback, signalling and the .fk file."""
