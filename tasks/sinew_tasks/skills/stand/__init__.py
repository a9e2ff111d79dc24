"""``Sinew-Stand-v0``."""
