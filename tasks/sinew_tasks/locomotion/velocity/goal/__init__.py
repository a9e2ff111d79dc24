"""``Sinew-Goal-v0``."""
