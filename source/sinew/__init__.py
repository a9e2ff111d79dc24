"""Sinew: a muscle-driven human for Isaac Lab.

Only the names that the manual documents are public.
"""

from sinew import _moved  # noqa: F401
from sinew.errors import SinewError

__all__ = ["SinewError"]
