"""Residuals: the forces and moments on a free body's root that no measured load explains."""

import numpy as np
import scipy
from numpy.typing import NDArray

from sinew.anatomy.body import GRAVITY, Body
from sinew.anatomy.kinematics import Array, bone_frames, transform
from sinew.motion.axes import anatomical_axes
from sinew.motion.inverse_kinematics import root_coordinates

UNEXPLAINED = 0.5
"""A residual of this many body weights means that a load was not measured, as when a foot is off the plates."""
GUIDELINES = (0.05, 0.01)
"""The limits of Hicks et al. (2015): of the force, over the peak ground force; and of the moment, over that force
times the height of the centre of mass."""
_DOUBLE_SUPPORT = 0.15
"""A foot that misses the plates begins to bear weight this many seconds before it bears all."""


def root_columns(body: Body) -> tuple[list[int], list[int]]:
    """The places in a pose of the root's slides and of its turns. A body that is fixed has none."""
    places = [body.coordinate_index[name] for name in root_coordinates(body)]
    turns = [at for at in places if body.coordinates[at].angular]
    return [at for at in places if at not in turns], turns


def residual_sizes(body: Body, moments: Array) -> tuple[Array, Array]:
    """The size of the residual force in N and of the residual moment in N m, each (F,), in ``moments`` (F, C)."""
    slides, turns = root_columns(body)
    return np.linalg.norm(moments[:, slides], axis=1), np.linalg.norm(moments[:, turns], axis=1)


def measured_frames(body: Body, times: Array, moments: Array) -> NDArray[np.bool_]:
    """The frames (F,) that are not near a stretch in which the loads miss over a quarter of the body's weight."""
    # An impact leaves a large residual too, but a brief one.
    window = 2 * round(_DOUBLE_SUPPORT / np.median(np.diff(times))) + 1 if len(times) > 1 else 1
    sizes = scipy.ndimage.median_filter(residual_sizes(body, moments)[0], min(window, len(times)), mode="mirror")
    lasting = sizes > UNEXPLAINED / 2 * GRAVITY * body.mass
    missed = np.concatenate([[-np.inf], times[lasting], [np.inf]])
    after = np.searchsorted(missed, times)
    return np.minimum(missed[after] - times, times - missed[after - 1]) > _DOUBLE_SUPPORT


def judge_residuals(body: Body, poses: Array, moments: Array, ground: Array) -> tuple[dict[str, float | str], str]:
    """The residuals' figures, and a sentence on them. ``ground`` (F, 2, 9) is as in ``Effort``."""
    up, masses = anatomical_axes(body)[:, 2], np.array([bone.mass for bone in body.bones])
    places = transform(bone_frames(body, poses), [bone.center_of_mass for bone in body.bones])
    height = np.mean(places @ up @ masses / masses.sum() - (ground[..., 3:6] @ up).min(axis=1))
    peak = max(float(np.linalg.norm(ground[..., :3].sum(axis=1), axis=1).max()), 1e-9)
    figures: dict[str, float | str] = {}
    shares, parts = [], []
    for kind, unit, sizes, scale, limit in zip(
        ("force", "moment"), ("N", "N m"), residual_sizes(body, moments), (peak, peak * height), GUIDELINES, strict=True
    ):
        rms = float(np.sqrt(np.mean(sizes**2)))
        figures |= {f"residual_{kind}_rms": rms, f"residual_{kind}_peak": float(sizes.max())}
        shares.append(rms / (limit * abs(scale)))
        parts.append(f"{rms:.3g} {unit} RMS against a limit of {limit * abs(scale):.3g} {unit}")
    figures["residuals"] = label = "good" if max(shares) <= 1 else "fair" if max(shares) <= 2 else "poor"
    return figures, f"Residuals are {label}: {', and '.join(parts)}."
