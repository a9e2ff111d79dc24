"""Training a task's policy."""

from sinew._moved import forward

__getattr__ = forward(__name__)
