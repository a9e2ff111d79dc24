"""Residual reduction: small changes to a motion and a body's mass that make them agree with the measured forces.

It has the aim of OpenSim's RRA tool, as one least-squares problem over the whole trial. The unknowns are
a spline to add to each coordinate, a factor on every mass, and a shift of the heaviest bone's centre of mass.
"""

from dataclasses import replace

import numpy as np
import scipy

from sinew.anatomy.body import GRAVITY, Body
from sinew.anatomy.kinematics import Array, bone_frames, bone_jacobians, with_couplings
from sinew.errors import SinewError
from sinew.motion.feet import find_feet
from sinew.motion.inverse_dynamics import Jet, inverse_dynamics
from sinew.motion.residuals import measured_frames, root_columns
from sinew.motion.signals import FEWEST_FRAMES

FORCE, MOMENT = 0.02, 0.005
"""The residuals that cost 1, in body weights and in body weights times metres."""
SHIFT, FOOT_SHIFT, TURN = 0.005, 0.001, np.radians(3.0)
"""The changes that cost 1: the bones' RMS displacement and the feet's, in metres, and any coordinate's, in radians."""
QUICK = 4.0
"""A change that swings at this many Hz costs double, and a faster one far more."""
MASS, CENTER = 0.1, 0.02
"""Likewise: a share of the mass, and metres of the heaviest bone's centre of mass."""
MAX_NUMBERS = 20_000_000
"""Of frames times the square of the free coordinates."""
_KNOT_SECONDS, _DEGREE, _ITERATIONS, _NUDGE = 0.05, 5, 3, 1e-5


def reduce_residuals(body: Body, times: Array, motion: Jet, wrenches: Array) -> tuple[Body, Jet, str]:
    """The adjusted body and ``motion`` (each (T, C)) under ``wrenches`` (T, B, 6), and a note on what was changed."""
    (slides, turns), free = root_columns(body), [body.coordinate_index[name] for name in body.free_coordinates]
    if len(times) * len(free) ** 2 > MAX_NUMBERS:
        most = MAX_NUMBERS // len(free) ** 2
        raise SinewError(f"--reduce-residuals: {body.name} allows {most} frames. Choose some with --start and --end.")
    measured = measured_frames(body, times, moments := inverse_dynamics(body, *motion, wrenches))
    if not slides or measured.sum() < FEWEST_FRAMES:
        cause = "the forces leave too much of the body's weight unexplained" if slides else "the body is not free"
        return body, motion, f"Residuals were not reduced: {cause}."
    # Where a load is missing, the residual stands for it, and is loosely kept as it is.
    kept, scales = (
        moments[:, slides + turns] * ~measured[:, None],
        np.repeat([FORCE, MOMENT], [len(slides), len(turns)]),
    )
    weights = np.where(measured, 1.0, 0.2)[:, None] / (GRAVITY * body.mass * scales)

    def residuals(changes: Array, moved: Jet) -> Array:
        return (inverse_dynamics(_adjusted(body, changes), *moved, wrenches)[:, slides + turns] - kept) * weights

    def shifted(order: int, column: int) -> Jet:
        moved = [each.copy() for each in motion]
        moved[order][:, column] += _NUDGE
        return moved[0], moved[1], moved[2]

    start, splines = residuals(np.zeros(4), motion), _splines(times, len(free))
    slopes = [np.stack([residuals(np.zeros(4), shifted(order, at)) - start for at in free], 2) for order in range(3)]
    of_motion = sum(_blocks(each / _NUDGE) @ spline for each, spline in zip(slopes, splines, strict=True))
    of_body = np.stack([(residuals(_NUDGE * each, motion) - start).ravel() / _NUDGE for each in np.eye(4)], axis=1)
    jacobian = scipy.sparse.hstack([of_motion, scipy.sparse.csr_array(of_body)]).tocsr()
    priors = np.diag(len(times) / np.array([MASS, CENTER, CENTER, CENTER]) ** 2)
    metric, quick = _blocks(_metric(body, motion[0], free)), splines[2] / (2 * np.pi * QUICK) ** 2
    cost = scipy.sparse.block_diag([splines[0].T @ metric @ splines[0] + quick.T @ metric @ quick, priors])
    normal = jacobian.T @ jacobian + cost + 1e-6 * scipy.sparse.eye_array(cost.shape[0])
    solver = scipy.sparse.linalg.splu(normal.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0.0)

    unknowns, moved = np.zeros(cost.shape[0]), motion
    for _ in range(_ITERATIONS):
        unknowns -= solver.solve(jacobian.T @ residuals(unknowns[-4:], moved).ravel() + cost @ unknowns)
        parts = [each.copy() for each in motion]
        for part, spline in zip(parts, splines, strict=True):
            part[:, free] += (spline @ unknowns[:-4]).reshape(len(times), -1)
        moved = with_couplings(body, parts[0]), parts[1], parts[2]
    share = np.linalg.norm(residuals(unknowns[-4:], moved)) / max(float(np.linalg.norm(start)), 1e-9)
    if not share < 1:
        return body, motion, "Residuals were not reduced: no small change of the motion lessens them."
    note = f"Residuals were reduced to {share:.0%}. {_changes(body, motion[0], moved[0], unknowns[-4:])}"
    return _adjusted(body, unknowns[-4:]), moved, note


def _changes(body: Body, before: Array, after: Array, changes: Array) -> str:
    gaps = 1000 * np.linalg.norm((bone_frames(body, after) - bone_frames(body, before))[..., :3, 3], axis=2)
    turned = [each.angular and not each.driver for each in body.coordinates]
    angle, shift = np.abs(after - before)[:, turned].max(initial=0.0), (f"{1000 * each:z.0f}" for each in changes[1:])
    return (
        f"Bones moved by {np.sqrt(np.mean(gaps**2)):.1f} mm RMS and {gaps.max():.0f} mm at most, and angles by up to"
        f" {np.degrees(angle):.1f} degrees. The mass went from {body.mass:.1f} to {body.mass * (1 + changes[0]):.1f}"
        f" kg, and the centre of mass of {body.bones[_trunk(body)].name} moved by ({', '.join(shift)}) mm."
    )


def _trunk(body: Body) -> int:
    return int(np.argmax([bone.mass for bone in body.bones]))


def _adjusted(body: Body, changes: Array) -> Body:
    """With every mass greater by the share ``changes[0]``, and the trunk's centre moved by the other three."""
    factor, trunk = 1 + changes[0], _trunk(body)
    bones = [replace(b, mass=b.mass * factor, inertia=tuple(factor * each for each in b.inertia)) for b in body.bones]
    x, y, z = (bones[trunk].center_of_mass + changes[1:]).tolist()
    bones[trunk] = replace(bones[trunk], center_of_mass=(x, y, z))
    return replace(body, bones=tuple(bones))


def _splines(times: Array, width: int) -> "list[scipy.sparse.csr_array]":
    """What takes the K x ``width`` coefficients to T x ``width`` values, to their speeds and to their accelerations."""
    pieces = max(min(round((times[-1] - times[0]) / _KNOT_SECONDS), len(times) // 2), 1)
    knots = times[0] + np.arange(-_DEGREE, pieces + _DEGREE + 1) * (step := (times[-1] - times[0] + 1e-9) / pieces)
    matrices, differences = [], scipy.sparse.eye_array(pieces + _DEGREE).tocsr()
    for order in range(3):
        # On even knots, a spline's derivative is the spline of one degree less on its coefficients' differences.
        basis = scipy.interpolate.BSpline.design_matrix(times, knots[order : len(knots) - order], _DEGREE - order)
        matrices.append(scipy.sparse.kron(basis @ differences, scipy.sparse.eye_array(width), format="csr"))
        differences = (differences[1:] - differences[:-1]) / step
    return matrices


def _blocks(blocks: Array) -> "scipy.sparse.csr_array":
    """The matrix with ``blocks`` (T, R, D) along its diagonal."""
    return scipy.sparse.bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1))).tocsr()


def _metric(body: Body, poses: Array, free: list[int]) -> Array:
    """The cost of changing each pose, as a quadratic form (T, D, D). The feet must stay on their forces."""
    feet, metrics = [bone for foot in find_feet(body) for bone in foot.bones], []
    weights = np.full(len(body.bones), 1 / (SHIFT**2 * len(body.bones)))
    weights[feet] = 1 / (FOOT_SHIFT**2 * max(len(feet), 1))
    for some in np.array_split(poses, -(-len(poses) // 64)):
        frames, motions = bone_jacobians(body, some)
        moves = motions[:, :, free, 3:] + np.cross(motions[:, :, free, :3], frames[:, :, None, :3, 3])
        metrics.append(np.einsum("tbik,b,tbjk->tij", moves, weights, moves, optimize=True))
    return np.concatenate(metrics) + np.eye(len(free)) / TURN**2
