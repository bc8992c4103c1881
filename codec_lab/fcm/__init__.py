"""Splitting a model, and fitting the transform of its features. It needs no torch, and knows no operator."""
