"""``Sinew-Goalkeep-v0``."""
