"""Gait cycles: cut from recordings, fitted to bodies, and compared."""

from sinew._moved import forward

__getattr__ = forward(__name__)
