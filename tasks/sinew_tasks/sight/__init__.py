"""Skills that act on what the eyes see."""

from sinew_tasks.skills import register

register(__name__, "Gaze", "Goalkeep", "Sketch", "Greet")
