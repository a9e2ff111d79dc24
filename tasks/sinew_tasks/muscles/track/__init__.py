"""``Sinew-Track-v0``."""
