"""Skills that act on what the eyes see."""
