"""Following a recorded motion in closed loop, by muscles alone."""
