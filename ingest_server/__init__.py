"""The receiving end: streams, decode scheduling, the HTTP API and metrics."""
