"""The HTTP face of the server: who may ask, and the routes."""
