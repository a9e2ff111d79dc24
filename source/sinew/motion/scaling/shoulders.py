"""Undoing what a static trial's raised arms do to the markers on the shoulders."""

from dataclasses import replace

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.motion.axes import unit
from sinew.motion.io.markers import Markers
from sinew.motion.scaling.marker_sets import ACROMION, recognize, site_of

_HANGING, _RAISED = np.radians(20.0), np.radians(73.0)
_DOWN, _OUT = 0.09, 0.08
"""How far the acromion's marker goes as an arm drops from ``_RAISED``, over the distance between the two markers.

These are the means of five people's standing and moving trials, which differ by about half as much.
"""
_STILL = 0.05
"""Metres. An elbow with a larger standard deviation is moving."""


def with_arms_down(markers: Markers, up: Array, notes: list[str]) -> Markers:
    """The markers, with each acromion's where it would be if an arm that is held out were hanging."""
    protocol, found = recognize(markers.names), dict[tuple[str, str], int]()
    for column, name in enumerate(markers.names):
        if (place := site_of(name, protocol)) and np.isfinite(markers.positions[:, column]).any():
            site, side = place
            if site is ACROMION or site.origin == "elbow":
                found["acromion" if site is ACROMION else "arm", side] = column
    if len(found) < 4:
        return markers
    positions, mean = (
        markers.positions.copy(),
        {key: np.nanmean(markers.positions[:, at], 0) for key, at in found.items()},
    )
    for side, other in ("rl", "lr"):
        across, arm = mean["acromion", side] - mean["acromion", other], mean["arm", side] - mean["acromion", side]
        share = (np.arccos(-unit(arm) @ up) - _HANGING) / (_RAISED - _HANGING)
        if share > 0.3 and np.nanstd(positions[:, found["arm", side]], axis=0).max() < _STILL:
            positions[:, found["acromion", side]] += share * (_OUT * across - _DOWN * np.linalg.norm(across) * up)
            notes.append("The arms are held out, which lifts the shoulders' markers. Placed those as with arms down.")
    return replace(markers, positions=positions)
