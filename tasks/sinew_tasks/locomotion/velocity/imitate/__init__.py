"""``Sinew-Imitate-v0``."""
