"""``Sinew-Reach-v0``."""
