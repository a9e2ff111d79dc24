"""Recordings as USD files."""

from sinew._moved import forward

__getattr__ = forward(__name__)
