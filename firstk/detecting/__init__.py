"""Downstream models with no server: what is behind `firstk detect` and `firstk model`."""
