"""``Sinew-Calisthenics-v0``."""
