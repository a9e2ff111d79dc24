"""``Sinew-Walk-v0``, the task of Lu (2024) and Vinella (2024), and the reflex walker."""
