"""``Sinew-Terrain-v0``."""
