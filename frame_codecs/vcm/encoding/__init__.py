"""The camera's side: deciding what a detector can do without. Nothing here is part of the format."""
