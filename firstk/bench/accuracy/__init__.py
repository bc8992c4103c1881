"""`firstk bench --truth` and `--agree`: how well a model does on what each codec leaves it, against rate."""
