"""``Sinew-Gaze-v0``."""
