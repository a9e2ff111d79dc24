"""``Sinew-Putt-v0``."""
