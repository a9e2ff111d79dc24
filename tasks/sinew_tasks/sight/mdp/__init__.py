"""The terms of the tasks that act on what the eyes see."""
