"""``Sinew-Step-v0``."""
