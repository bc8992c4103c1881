"""The camera's end: sources, estimator, gate and reconnecting."""
