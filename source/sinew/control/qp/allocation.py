"""A box-constrained QP in Warp, which distributes joint moments among muscles, or a wrench among contacts.

The shares x minimise ``|x - base|^2 + |gains' x - wanted|^2``. That is solved by Newton's method in the dual, which
has a variable for each row of ``wanted``.
"""

from typing import Any

import torch
import warp as wp

from sinew.muscle.tables import struct

wp.set_module_options({"enable_backward": False})


@wp.struct
class Problem:
    """N problems with M shares of J loads.

    ``gains`` is (N, M, J); ``base``, ``low``, ``high`` and the answer ``shares`` are (N, M); ``wanted`` and ``duals``
    are (N, J). Each solve starts from the last one's dual variables. The rest is room to work in.
    """

    gains: wp.array3d[float]
    wanted: wp.array2d[float]
    base: wp.array2d[float]
    low: wp.array2d[float]
    high: wp.array2d[float]
    shares: wp.array2d[float]
    duals: wp.array2d[float]
    drive: wp.array2d[float]
    push: wp.array2d[float]
    step: wp.array2d[float]
    curvature: wp.array3d[float]


def new_problem(count: int, shares: int, loads: int, device: str) -> tuple[Any, dict[str, torch.Tensor]]:
    """A :class:`Problem` of zeros, and its arrays as tensors by name."""
    shapes = dict.fromkeys(("base", "low", "high", "shares", "drive", "push"), (shares,))
    shapes |= dict.fromkeys(("wanted", "duals", "step"), (loads,))
    shapes |= {"gains": (shares, loads), "curvature": (loads, loads)}
    tensors = {name: torch.zeros(count, *shape, device=device) for name, shape in shapes.items()}
    return struct(Problem, **{name: wp.from_torch(each) for name, each in tensors.items()}), tensors


@wp.func
def factor(matrix: wp.array2d[float]) -> None:
    """Replace the lower half of a positive definite matrix by its Cholesky factor."""
    for row in range(matrix.shape[1]):
        for column in range(row + 1):
            rest = matrix[row, column]
            for inner in range(column):
                rest -= matrix[row, inner] * matrix[column, inner]
            if column < row:
                matrix[row, column] = rest / matrix[column, column]
            else:
                matrix[row, row] = wp.sqrt(wp.max(rest, 1.0e-7 * matrix[row, row]))


@wp.func
def forward(factored: wp.array2d[float], vector: wp.array[float]) -> None:
    """Divide ``vector`` by a Cholesky factor."""
    for row in range(factored.shape[1]):
        rest = vector[row]
        for inner in range(row):
            rest -= factored[row, inner] * vector[inner]
        vector[row] = rest / factored[row, row]


@wp.func
def substitute(factored: wp.array2d[float], vector: wp.array[float]) -> None:
    """Divide ``vector`` by the matrix that :func:`factor` has factored."""
    size = factored.shape[1]
    forward(factored, vector)
    for row in range(size - 1, -1, -1):
        rest = vector[row]
        for inner in range(row + 1, size):
            rest -= factored[inner, row] * vector[inner]
        vector[row] = rest / factored[row, row]


@wp.func
def dot(row: wp.array[float], vector: wp.array[float]) -> float:
    total = float(0.0)
    for index in range(vector.shape[0]):
        total += row[index] * vector[index]
    return total


@wp.func
def _step_length(problem: Problem, instance: int, start: float) -> float:
    """How far along the step the dual stops falling. Its slope, ``start`` at 0, rises in straight pieces."""
    steepness = dot(problem.step[instance], problem.step[instance])
    near, far, length = float(0.0), float(1.0), float(1.0)
    for _ in range(16):
        slope, bend = start + length * steepness, float(steepness)
        for share in range(problem.shares.shape[1]):
            push = problem.push[instance, share]
            drive = problem.drive[instance, share] + length * push
            held = wp.clamp(drive, problem.low[instance, share], problem.high[instance, share])
            slope += (held - problem.shares[instance, share]) * push
            bend += wp.where(held == drive, push * push, 0.0)
        if wp.abs(slope) < -0.05 * start or (slope < 0.0 and length == 1.0):
            break
        near, far = wp.where(slope < 0.0, length, near), wp.where(slope < 0.0, far, length)
        length -= slope / bend
        length = wp.where(length > near and length < far, length, 0.5 * (near + far))
    return length


@wp.func
def solve_qp(problem: Problem, instance: int) -> None:
    """Solve one problem."""
    gains, duals, step = problem.gains[instance], problem.duals[instance], problem.step[instance]
    curvature, loads = problem.curvature[instance], problem.duals.shape[1]
    for _ in range(20):
        for row in range(loads):
            duals[row] = wp.where(wp.isfinite(duals[row]), duals[row], 0.0)
            step[row] = problem.wanted[instance, row] - duals[row]
        for share in range(gains.shape[0]):
            drive = problem.base[instance, share] + dot(gains[share], duals)
            held = wp.clamp(drive, problem.low[instance, share], problem.high[instance, share])
            problem.drive[instance, share] = drive
            problem.shares[instance, share] = held
            for row in range(loads):
                step[row] = step[row] - held * gains[share, row]
        if not dot(step, step) > 1.0e-6:
            break
        for row in range(loads):
            for column in range(row + 1):
                curvature[row, column] = wp.where(row == column, 1.0, 0.0)
        for share in range(gains.shape[0]):
            if problem.shares[instance, share] == problem.drive[instance, share]:
                for row in range(loads):
                    for column in range(row + 1):
                        curvature[row, column] = curvature[row, column] + gains[share, row] * gains[share, column]
        factor(curvature)
        substitute(curvature, step)
        start = dot(step, duals) - dot(step, problem.wanted[instance])
        for share in range(gains.shape[0]):
            push = dot(gains[share], step)
            problem.push[instance, share] = push
            start += problem.shares[instance, share] * push
        if not start < -1.0e-9:
            break
        length = _step_length(problem, instance, start)
        for row in range(loads):
            duals[row] = duals[row] + length * step[row]
