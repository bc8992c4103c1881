"""Training, export and rate-quality measures. The only package that imports torch."""
