"""Pictures to ordered channels and back. Knows no network."""
