"""``Sinew-Greet-v0``."""
