"""A controller at work in many instances: its voluntary path, from moments to excitations, and its reflex."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
import warp as wp

from sinew.anatomy.body import Body
from sinew.control.motor.network import KNOTS, PASSIVE_SCALE, Controller
from sinew.control.motor.synthesis import RESERVE
from sinew.control.qp.allocation import Problem, factor, new_problem, solve_qp, substitute
from sinew.muscle.tables import struct

wp.set_module_options({"enable_backward": False})

LARGEST_SLIP = 0.5
"""What the reflex supposes of the pose's error where the strains say little, in radians."""
USABLE = 0.95
"""The share of its muscles' pull that a joint counts on."""


@dataclass(frozen=True)
class Signals:
    """What all of a body's controllers read and write, for N instances, D coordinates and the body's M muscles.

    Args:
        pose: The wanted pose (N, D), and its ``speed``.
        moments: What the muscles should give, in N m, (N, D).
        slip: The pose's error, as the strains tell it, (N, D), and its ``slip_speed``.
        least: The moments that the muscles can give, each joint on its own, lie between this and ``most``, (N, D).
        length: Of each muscle's path, in metres, (N, M), and its ``rate`` in m/s.
        activation: Now, (N, M).
        cocontraction: The activation that each muscle keeps nearest to, (N, M).
        excitation: The output, (N, M).
    """

    pose: torch.Tensor
    speed: torch.Tensor
    moments: torch.Tensor
    slip: torch.Tensor
    slip_speed: torch.Tensor
    least: torch.Tensor
    most: torch.Tensor
    length: torch.Tensor
    rate: torch.Tensor
    activation: torch.Tensor
    cocontraction: torch.Tensor
    excitation: torch.Tensor

    @staticmethod
    def zeros(count: int, coordinates: int, muscles: int, device: str) -> "Signals":
        """Signals that are all 0."""
        return Signals(*(torch.zeros(count, size, device=device) for size in [coordinates] * 7 + [muscles] * 5))


@wp.struct
class Wiring:
    """A complex's places in the :class:`Signals`, its constants, and its network's ``outputs``."""

    columns: wp.array[int]
    muscles: wp.array[int]
    times: wp.array[wp.vec3]
    speed_scale: wp.array[float]
    speed_curve: wp.array2d[float]
    trust: wp.array[float]
    drag: wp.array2d[float]
    strength: wp.array[float]
    outputs: wp.array2d[float]
    step: float


@wp.func
def _arm(wiring: Wiring, instance: int, muscle: int, coordinate: int) -> float:
    return wiring.outputs[instance, 2 * wiring.muscles.shape[0] + muscle * wiring.columns.shape[0] + coordinate]


@wp.func
def _wanted_rate(wiring: Wiring, speed: wp.array2d[float], instance: int, muscle: int) -> float:
    rate = float(0.0)
    for coordinate in range(wiring.columns.shape[0]):
        rate -= _arm(wiring, instance, muscle, coordinate) * speed[instance, wiring.columns[coordinate]]
    return rate


@wp.kernel
def feel(
    wiring: Wiring,
    room: Problem,
    speed: wp.array2d[float],
    length: wp.array2d[float],
    rate: wp.array2d[float],
    slip: wp.array2d[float],
    slip_speed: wp.array2d[float],
) -> None:
    """The reflex: weigh each muscle's excess of strain and strain rate into the error of each joint."""
    instance = wp.tid()
    matrix, angles, speeds = room.curvature[instance], room.step[instance], room.wanted[instance]
    joints = matrix.shape[0]
    for row in range(joints):
        angles[row] = 0.0
        speeds[row] = 0.0
        for column in range(row + 1):
            matrix[row, column] = wp.where(row == column, 1.0 / (LARGEST_SLIP * LARGEST_SLIP), 0.0)
    for muscle in range(wiring.muscles.shape[0]):
        stretch = length[instance, wiring.muscles[muscle]] - wiring.outputs[instance, muscle]
        stretching = rate[instance, wiring.muscles[muscle]] - _wanted_rate(wiring, speed, instance, muscle)
        for row in range(joints):
            weight = wiring.trust[muscle] * _arm(wiring, instance, muscle, row)
            angles[row] = angles[row] - weight * stretch
            speeds[row] = speeds[row] - weight * stretching
            for column in range(row + 1):
                matrix[row, column] = matrix[row, column] + weight * _arm(wiring, instance, muscle, column)
    factor(matrix)
    substitute(matrix, angles)
    substitute(matrix, speeds)
    for row in range(joints):
        slip[instance, wiring.columns[row]] = angles[row]
        slip_speed[instance, wiring.columns[row]] = speeds[row]


@wp.func
def _speed_gain(wiring: Wiring, muscle: int, rate: float) -> float:
    place = 0.5 * (rate / (wp.abs(rate) + wiring.speed_scale[muscle]) + 1.0) * float(KNOTS - 1)
    knot = wp.clamp(int(place), 0, KNOTS - 2)
    return wp.lerp(wiring.speed_curve[muscle, knot], wiring.speed_curve[muscle, knot + 1], place - float(knot))


@wp.func
def _relaxed(wiring: Wiring, speed: wp.array2d[float], instance: int, row: int) -> float:
    """The moment on a coordinate with no activation."""
    coordinates = wiring.columns.shape[0]
    moment = wp.sinh(wiring.outputs[instance, wiring.outputs.shape[1] - coordinates + row])
    moment *= PASSIVE_SCALE * wiring.strength[row]
    if row < wiring.drag.shape[0]:
        for column in range(coordinates):
            moment += wiring.drag[row, column] * speed[instance, wiring.columns[column]]
    return moment


@wp.kernel
def gauge(
    wiring: Wiring, problem: Problem, speed: wp.array2d[float], least: wp.array2d[float], most: wp.array2d[float]
) -> None:
    """Find what each muscle would give at the wanted speed, and so what each joint has in hand."""
    instance = wp.tid()
    joints, muscles = problem.wanted.shape[1], wiring.muscles.shape[0]
    for muscle in range(muscles):
        force = wp.max(wiring.outputs[instance, muscles + muscle], 0.0)
        force *= _speed_gain(wiring, muscle, _wanted_rate(wiring, speed, instance, muscle))
        wiring.outputs[instance, muscles + muscle] = force
    for row in range(joints):
        ends = wp.vec2(_relaxed(wiring, speed, instance, row))
        for muscle in range(muscles):
            moment = wiring.outputs[instance, muscles + muscle] * _arm(wiring, instance, muscle, row)
            problem.gains[instance, muscle, row] = moment / (RESERVE * wiring.strength[row])
            ends += USABLE * wp.vec2(wp.min(moment, 0.0), wp.max(moment, 0.0))
        least[instance, wiring.columns[row]] = ends[0]
        most[instance, wiring.columns[row]] = ends[1]


@wp.func
def _answers(times: wp.vec3, activation: float, step: float) -> wp.vec2:
    """The share of the way to its excitation that an activation rises, and falls, in a step (Thelen 2003)."""
    slowing = 0.5 + 1.5 * activation
    return wp.vec2(1.0 - wp.exp(-step / (times[0] * slowing)), 1.0 - wp.exp(-step * slowing / times[1]))


@wp.kernel
def recruit(
    wiring: Wiring,
    problem: Problem,
    speed: wp.array2d[float],
    activation: wp.array2d[float],
    cocontraction: wp.array2d[float],
    moments: wp.array2d[float],
    excitation: wp.array2d[float],
) -> None:
    """The voluntary path: the least effort that gives the moments, of what activations can reach within a step."""
    instance = wp.tid()
    joints, coordinates, muscles = problem.wanted.shape[1], wiring.columns.shape[0], wiring.muscles.shape[0]
    for row in range(coordinates):
        needed = moments[instance, wiring.columns[row]] - _relaxed(wiring, speed, instance, row)
        if row < joints:
            problem.wanted[instance, row] = needed / (RESERVE * wiring.strength[row])
        else:
            moments[instance, wiring.columns[row]] = needed
    for muscle in range(muscles):
        now = activation[instance, wiring.muscles[muscle]]
        times = wiring.times[muscle]
        answers = _answers(times, now, wiring.step)
        problem.high[instance, muscle] = wp.lerp(now, 1.0, answers[0])
        problem.low[instance, muscle] = wp.lerp(now, times[2], answers[1])
        problem.base[instance, muscle] = cocontraction[instance, wiring.muscles[muscle]]
    solve_qp(problem, instance)
    for muscle in range(muscles):
        now = activation[instance, wiring.muscles[muscle]]
        wanted = problem.shares[instance, muscle]
        answers = _answers(wiring.times[muscle], now, wiring.step)
        drive = now + (wanted - now) / wp.where(wanted > now, answers[0], answers[1])
        excitation[instance, wiring.muscles[muscle]] = wp.where(drive > 0.0, wp.min(drive, 1.0), 0.0)
        # Whoever moves the context makes up for what these muscles do to it.
        for row in range(joints, coordinates):
            given = wanted * wiring.outputs[instance, muscles + muscle] * _arm(wiring, instance, muscle, row)
            moments[instance, wiring.columns[row]] = moments[instance, wiring.columns[row]] - given


class MotorPools:
    """Runs one controller on ``signals``, whose coordinates are called ``columns``, every ``step`` seconds."""

    def __init__(
        self, controller: Controller, body: Body, columns: Sequence[str], signals: Signals, step: float
    ) -> None:
        count, device, part = len(signals.pose), str(signals.pose.device), controller.part
        self.controller, self.signals = controller.to(device), signals
        weights, places = self.controller.weights, {name: place for place, name in enumerate(body.muscle_names)}
        self.columns = torch.tensor([columns.index(name) for name in part.coordinates], device=device)
        self.muscles = torch.tensor([places[name] for name in part.muscles], device=device)
        self._outputs = torch.zeros(count, len(weights["bias2"]), device=device)
        own = [body.muscles[places[name]] for name in part.muscles]
        times = np.array([(each.activation_time, each.deactivation_time, each.min_activation) for each in own])
        constants = {name: weights[name] for name in ("speed_scale", "speed_curve", "trust", "drag", "strength")}
        constants |= {"columns": self.columns.int(), "muscles": self.muscles.int(), "outputs": self._outputs}
        wiring = struct(Wiring, **{name: wp.from_torch(each) for name, each in constants.items()}, step=step)
        wiring.times = wp.array(times, dtype=wp.vec3, device=device)
        problem, self._problem = new_problem(count, len(own), len(part.joints), device)
        self.activation = self._problem["shares"]

        def launch(kernel: Any, *names: str) -> Any:
            arrays = [wp.from_torch(getattr(signals, name)) for name in names]
            return wp.launch(kernel, count, [wiring, problem, *arrays], device=device, record_cmd=True)

        self._feel = launch(feel, "speed", "length", "rate", "slip", "slip_speed")
        self._gauge = launch(gauge, "speed", "least", "most")
        self._recruit = launch(recruit, "speed", "activation", "cocontraction", "moments", "excitation")

    def feel(self) -> None:
        """Run the network at the wanted pose. Write the joints' ``slip``, ``slip_speed``, ``least`` and ``most``."""
        self.controller.predict(self.signals.pose.index_select(1, self.columns), self._outputs)
        self._feel.launch()
        self._gauge.launch()

    def recruit(self) -> None:
        """After :meth:`feel`: write the muscles' ``excitation``, and take what they give from the context's moments."""
        self._recruit.launch()
