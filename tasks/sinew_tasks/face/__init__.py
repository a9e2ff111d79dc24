"""``Sinew-Face-Expression-v0``."""
