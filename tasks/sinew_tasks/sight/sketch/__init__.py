"""``Sinew-Sketch-v0``."""
