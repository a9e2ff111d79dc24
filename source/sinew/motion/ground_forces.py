"""The ground's forces on the feet, estimated from a motion alone."""

from dataclasses import replace

import numpy as np
import scipy

from sinew.anatomy.body import GRAVITY, Body
from sinew.anatomy.kinematics import Array
from sinew.motion.axes import anatomical_axes
from sinew.motion.io.loads import Load
from sinew.motion.landmarks import SIDES, body_landmarks
from sinew.motion.reference import Reference, followable
from sinew.motion.retargeting.adjustment import figure_of
from sinew.motion.retargeting.balance import EDGES, centers_of_mass, friction_edges, needed_wrenches
from sinew.motion.retargeting.goals import RATE, frames_inside
from sinew.motion.retargeting.skeleton import Indices
from sinew.motion.signals import smooth
from sinew.motion.trial import Trial

_LOADING = 0.2
"""The seconds over which a foot that lands takes up its share of the load, and one that lifts gives it up."""
_EXACT = np.array([300.0, 300.0, 100.0, 100.0, 100.0, 100.0])
"""How much more each component of the whole wrench counts than sharing it evenly."""
_AIMED = 8.0
"""The same for each foot's moment about the centre of mass: a leg pushes along itself."""


def with_estimated_forces(body: Body, trial: Trial, cutoff: float = 6.0) -> Trial:
    """The trial at its own times, made :func:`~sinew.motion.reference.followable`, with the forces that then needs."""
    reference = followable(body, trial)
    clock = trial.times[0] + reference.times
    poses = scipy.interpolate.make_interp_spline(clock, reference.poses)(trial.times)
    loads = [
        replace(load, times=np.r_[clock[:-1], max(clock[-1], trial.times[-1])])
        for load in estimate_loads(body, reference, cutoff)
    ]
    note = (
        "The ground's forces are estimated, not measured, and so is all that follows from them. The motion was first"
        " adjusted so that the feet stand still on a level floor and can bear it."
    ) + " Marker errors are those from before." * bool(trial.marker_errors)
    return Trial(trial.times, poses, tuple(loads), trial.marker_errors, (*reference.notes, note))


def estimate_loads(body: Body, reference: Reference, cutoff: float) -> list[Load]:
    """The ground's load on the left and the right foot, for the motion filtered at ``cutoff`` Hz.

    Their sum follows from the motion. It is shared among the points of the soles by least squares, inside friction.
    """
    (skeleton, soles, _), axes, bones = figure_of(body), anatomical_axes(body), body_landmarks(body)
    placed = skeleton.at(smooth(reference.times, reference.poses[:, skeleton.columns], cutoff)[0])
    points = soles.bottoms(placed) * [1.0, 1.0, 0.0]
    needed = np.pad(needed_wrenches(placed, 1 / RATE)[0], ((1, 1), (0, 0)), mode="edge")
    loading = (frames_inside(reference.contacts.any(axis=2)) / (_LOADING * RATE)).clip(0, 1)
    shares = np.where(soles.bearing(reference.contacts), loading[:, soles.side], 0.0)
    edges = friction_edges(points - centers_of_mass(placed)[:, None])
    forces = _shared(needed, edges, shares, soles.side) * GRAVITY * skeleton.mass
    loads = []
    for at, side in enumerate(SIDES):
        own, places = forces[:, soles.side == at], points[:, soles.side == at]
        point = np.vecmat(own[..., 2] + 1e-9, places) / (own[..., 2] + 1e-9).sum(axis=1, keepdims=True)
        parts = own.sum(axis=1), point, np.cross(places - point[:, None], own).sum(axis=1)
        name = f"the estimated force on {bones[f'foot_{side}']}"
        loads.append(Load(name, reference.times, *(each @ axes.T for each in parts), bone=bones[f"foot_{side}"]))
    return loads


def _shared(needed: Array, edges: Array, shares: Array, sides: Indices) -> Array:
    """The forces (T, S, 3) along ``edges`` (T, S, 4, 6) that give ``needed`` (T, 6), larger where ``shares`` are."""
    forces = np.zeros((*shares.shape, 3))
    for frame in np.flatnonzero(shares.any(axis=1)):
        bearing = shares[frame] > 0
        columns, owners = edges[frame, bearing].reshape(-1, 6).T, sides[bearing].repeat(4)
        aims = [_AIMED * columns[:3] * (owners == side) for side in range(2)]
        sizes = np.diag(np.repeat(shares[frame].max() / shares[frame, bearing], 4) ** 0.5)
        system = np.vstack([_EXACT[:, None] * columns, *aims, sizes])
        wanted = np.pad(_EXACT * needed[frame], (0, len(system) - 6))
        forces[frame, bearing] = scipy.optimize.nnls(system, wanted, maxiter=10_000)[0].reshape(-1, 4) @ EDGES
    return forces
