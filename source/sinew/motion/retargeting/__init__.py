"""Adjusting a recorded motion until a body could follow it. ``sinew.motion.reference`` is the way in."""
