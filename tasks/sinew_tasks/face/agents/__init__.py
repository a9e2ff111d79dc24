"""Training recipes for the face."""
