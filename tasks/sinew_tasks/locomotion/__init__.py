"""Walking and running."""
