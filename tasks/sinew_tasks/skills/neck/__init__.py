"""``Sinew-Neck-v0``."""
