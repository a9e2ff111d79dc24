"""``Sinew-SitToStand-v0``."""
