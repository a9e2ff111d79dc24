"""``Sinew-Velocity-v0``, and the tasks that are built on it."""
