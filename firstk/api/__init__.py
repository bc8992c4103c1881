"""The public Python API, which `firstk/__init__.py` hands out."""
