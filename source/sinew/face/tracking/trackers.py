"""The face trackers, by name."""

from sinew.errors import SinewError
from sinew.face.tracking.tracker import Tracker

TRACKERS = ("landmarker", "py-feat")


def open_tracker(name: str = "landmarker", face: int | None = None) -> Tracker:
    """A tracker that follows face number ``face`` from the left, counting from 1; by default the largest."""
    if name == "landmarker":
        from sinew.face.tracking.landmarker import Landmarker

        return Landmarker(face)
    if name == "py-feat":
        from sinew.face.tracking.pyfeat import PyFeat

        return PyFeat(face)
    raise SinewError(f"--tracker {name}: no such tracker. Use {' or '.join(TRACKERS)}.")
