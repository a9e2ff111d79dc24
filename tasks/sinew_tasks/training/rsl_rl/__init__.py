"""Training with rsl-rl."""
