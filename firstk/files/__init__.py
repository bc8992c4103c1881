"""Joins the codecs to the .fk file: what is behind `firstk encode`, `decode` and `info`."""
