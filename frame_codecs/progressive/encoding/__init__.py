"""The encoder's choices: level, motion and modes. None of them is part of the bitstream's definition."""
