"""Controllers at work in many instances: their voluntary paths, from moments to excitations, and their reflexes.

A team of lanes (see :mod:`sinew.control.qp.teams`) works on each complex of each instance, and shares its muscles.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
import warp as wp
from numpy.typing import ArrayLike

from sinew.anatomy.body import Body
from sinew.control.motor.complexes import Complex
from sinew.control.motor.layers import Layer, record_networks
from sinew.control.motor.network import KNOTS, PASSIVE_SCALE, Controller
from sinew.control.motor.synthesis import RESERVE
from sinew.control.qp.allocation import Problem, new_problem, solve_qp
from sinew.control.qp.cholesky import factor, substitute
from sinew.control.qp.teams import lane, lanes, sync, team_size, total, weighted_dot
from sinew.launches import Launches
from sinew.muscle.tables import integers, struct, struct_array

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
        activation: Now, (N, M), and the one that the excitation is meant to bring, ``reached``.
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
    reached: torch.Tensor
    cocontraction: torch.Tensor
    excitation: torch.Tensor

    @staticmethod
    def zeros(count: int, coordinates: int, muscles: int, device: str) -> "Signals":
        """Signals that are all 0."""
        return Signals(*(torch.zeros(count, size, device=device) for size in [coordinates] * 7 + [muscles] * 6))


@wp.struct
class Part:
    """A complex's sizes, and where its network's outputs begin: M lengths, M forces, K by M arms, and K moments."""

    joints: int
    coordinates: int
    muscles: int
    lengths: int
    forces: int
    arms: int
    passive: int


@wp.struct
class Wiring:
    """C complexes' places in the :class:`Signals` and their constants, each (C, ...) and padded to the largest.

    ``outputs`` (N, O) are the networks'. ``room`` and ``reflex`` are to work in, (N C, ...).
    """

    parts: wp.array[Part]
    columns: wp.array2d[int]
    muscles: wp.array2d[int]
    times: wp.array2d[wp.vec3]
    speed_scale: wp.array2d[float]
    speed_curve: wp.array3d[float]
    trust: wp.array2d[float]
    drag: wp.array3d[float]
    strength: wp.array2d[float]
    outputs: wp.array2d[float]
    room: wp.array3d[float]
    reflex: wp.array3d[float]
    step: float


@wp.func
def _arms(part: Part, outputs: wp.array[float], coordinate: int) -> wp.array[float]:
    first = part.arms + coordinate * part.muscles
    return outputs[first : first + part.muscles]


@wp.func
def _speed_gain(curve: wp.array[float], scale: float, rate: float) -> float:
    place = 0.5 * (rate / (wp.abs(rate) + scale) + 1.0) * float(KNOTS - 1)
    knot = wp.clamp(int(place), 0, KNOTS - 2)
    return wp.lerp(curve[knot], curve[knot + 1], place - float(knot))


@wp.func
def _read_strains(
    part: Part, outputs: wp.array[float], trust: wp.array[float], strains: wp.array2d[float], system: wp.array2d[float]
) -> None:
    """The reflex, as a team: weigh the two rows of ``strains`` into the joints' errors, in the system's last two."""
    for row in range(part.joints):
        for other in range(row + 1):
            entry = weighted_dot(_arms(part, outputs, row), trust, _arms(part, outputs, other))
            if lane() == 0:
                system[row, other] = entry + wp.where(row == other, 1.0 / (LARGEST_SLIP * LARGEST_SLIP), 0.0)
        for kind in range(2):
            told = weighted_dot(_arms(part, outputs, row), trust, strains[kind])
            if lane() == 0:
                system[part.joints + kind, row] = -told
    sync()
    factor(system)
    for kind in range(2):
        substitute(system, system[part.joints + kind])


@wp.kernel
def _feel(
    wiring: Wiring,
    problem: Problem,
    speed: wp.array2d[float],
    length: wp.array2d[float],
    rate: wp.array2d[float],
    slip: wp.array2d[float],
    slip_speed: wp.array2d[float],
    least: wp.array2d[float],
    most: wp.array2d[float],
) -> None:
    """Find each joint's error, and what it has in hand. The outputs become forces and moments at the wanted speed."""
    instance, which, _ = wp.tid()
    index, part = instance * wiring.parts.shape[0] + which, wiring.parts[which]
    outputs, columns, strains = wiring.outputs[instance], wiring.columns[which], wiring.room[index]
    for muscle in range(lane(), part.muscles, lanes()):
        wanted_rate = float(0.0)
        for row in range(part.coordinates):
            wanted_rate -= outputs[part.arms + row * part.muscles + muscle] * speed[instance, columns[row]]
        strains[0, muscle] = length[instance, wiring.muscles[which, muscle]] - outputs[part.lengths + muscle]
        strains[1, muscle] = rate[instance, wiring.muscles[which, muscle]] - wanted_rate
        gain = _speed_gain(wiring.speed_curve[which, muscle], wiring.speed_scale[which, muscle], wanted_rate)
        outputs[part.forces + muscle] = wp.max(outputs[part.forces + muscle], 0.0) * gain
    for row in range(lane(), part.coordinates, lanes()):
        relaxed = wp.sinh(outputs[part.passive + row]) * PASSIVE_SCALE * wiring.strength[which, row]
        for column in range(wp.where(row < part.joints, part.coordinates, 0)):
            relaxed += wiring.drag[which, row, column] * speed[instance, columns[column]]
        outputs[part.passive + row] = relaxed
    sync()
    system = wiring.reflex[index, : part.joints + 2, : part.joints]
    _read_strains(part, outputs, wiring.trust[which], strains, system)
    for row in range(part.joints):
        arms, ends, scale = _arms(part, outputs, row), wp.vec2(), 1.0 / (RESERVE * wiring.strength[which, row])
        for muscle in range(lane(), part.muscles, lanes()):
            moment = outputs[part.forces + muscle] * arms[muscle]
            problem.gains[index, row, muscle] = moment * scale
            ends += wp.vec2(wp.min(moment, 0.0), wp.max(moment, 0.0))
        ends = wp.vec2(outputs[part.passive + row]) + USABLE * wp.vec2(total(ends[0]), total(ends[1]))
        if lane() == 0:
            least[instance, columns[row]] = ends[0]
            most[instance, columns[row]] = ends[1]
            slip[instance, columns[row]] = system[part.joints, row]
            slip_speed[instance, columns[row]] = system[part.joints + 1, row]


@wp.func
def answers(times: wp.vec3, activation: float, step: float) -> wp.vec2:
    """The share of the way to its excitation that an activation rises, and falls, in a step (Thelen 2003)."""
    slowing = 0.5 + 1.5 * activation
    return wp.vec2(1.0 - wp.exp(-step / (times[0] * slowing)), 1.0 - wp.exp(-step * slowing / times[1]))


@wp.kernel
def _recruit(
    wiring: Wiring,
    problem: Problem,
    chosen: wp.array[int],
    activation: wp.array2d[float],
    cocontraction: wp.array2d[float],
    moments: wp.array2d[float],
    reached: wp.array2d[float],
    excitation: wp.array2d[float],
) -> None:
    """The voluntary path: the least effort that gives the moments, of what activations can reach within a step."""
    instance, turn, _ = wp.tid()
    which = chosen[turn]
    index, part = instance * wiring.parts.shape[0] + which, wiring.parts[which]
    outputs, columns, muscles = wiring.outputs[instance], wiring.columns[which], wiring.muscles[which]
    answering = wiring.room[index]
    for row in range(lane(), part.joints, lanes()):
        needed = moments[instance, columns[row]] - outputs[part.passive + row]
        problem.wanted[index, row] = needed / (RESERVE * wiring.strength[which, row])
    for muscle in range(lane(), part.muscles, lanes()):
        now = activation[instance, muscles[muscle]]
        times = wiring.times[which, muscle]
        shares = answers(times, now, wiring.step)
        answering[0, muscle] = shares[0]
        answering[1, muscle] = shares[1]
        problem.high[index, muscle] = wp.lerp(now, 1.0, shares[0])
        problem.low[index, muscle] = wp.lerp(now, times[2], shares[1])
        problem.base[index, muscle] = cocontraction[instance, muscles[muscle]]
    sync()
    solve_qp(problem, index)
    for muscle in range(lane(), part.muscles, lanes()):
        now = activation[instance, muscles[muscle]]
        wanted = problem.shares[index, muscle]
        drive = now + (wanted - now) / answering[wp.where(wanted > now, 0, 1), muscle]
        excitation[instance, muscles[muscle]] = wp.where(drive > 0.0, wp.min(drive, 1.0), 0.0)
        reached[instance, muscles[muscle]] = wanted
    # Whoever moves the context makes up for what these muscles do to it.
    for row in range(part.joints, part.coordinates):
        given = weighted_dot(_arms(part, outputs, row), problem.shares[index], outputs[part.forces : part.arms])
        if lane() == 0:
            moments[instance, columns[row]] = moments[instance, columns[row]] - outputs[part.passive + row] - given


@dataclass(frozen=True, eq=False)
class Pool:
    """A ``controller``, and the places in the :class:`Signals` of its K coordinates and its M ``muscles``."""

    controller: Controller
    columns: list[int]
    muscles: list[int]


def _layers(controller: Controller) -> list[Layer]:
    """Its network, with the moment arms' outputs put in order of their coordinates."""
    muscles, coordinates = len(controller.part.muscles), len(controller.part.coordinates)
    order = np.arange(len(controller.weights["bias2"]))
    order[2 * muscles : -coordinates] = order[2 * muscles : -coordinates].reshape(muscles, coordinates).T.flatten()
    *hidden, (weight, bias) = [(weight.cpu().numpy(), bias.cpu().numpy()) for bias, weight in controller.layers]
    return [*hidden, (weight[:, order], bias[order])]


def _part(part: Complex, first: int) -> Part:
    muscles, coordinates = len(part.muscles), len(part.coordinates)
    starts = {"lengths": 0, "forces": muscles, "arms": 2 * muscles, "passive": (2 + coordinates) * muscles}
    sizes = {"joints": len(part.joints), "coordinates": coordinates, "muscles": muscles}
    return struct(Part, **sizes, **{name: first + start for name, start in starts.items()})


def _padded(values: Sequence[ArrayLike], dtype: type, device: str) -> wp.array:
    """Arrays of different shapes, stacked, with zeros beyond the ends of each."""
    shape = np.max([np.shape(each) for each in values], axis=0)
    stacked = np.stack([np.pad(each, np.outer(np.subtract(shape, np.shape(each)), (0, 1))) for each in values])
    return wp.array(stacked, dtype=dtype, device=device)


def _stages(parts: Sequence[Complex]) -> list[list[int]]:
    """The complexes that can recruit at once, in turn. Each follows those before it that share a coordinate."""
    stages: list[int] = []
    for place, part in enumerate(parts):
        waits = [stages[at] for at in range(place) if set(parts[at].coordinates) & set(part.coordinates)]
        stages.append(max(waits, default=-1) + 1)
    return [[place for place, own in enumerate(stages) if own == stage] for stage in range(max(stages) + 1)]


class MotorPools:
    """Runs ``controllers`` on ``signals``, whose coordinates are called ``columns``, every ``step`` seconds.

    Attributes:
        pools: One for each controller, in the order in which they recruit.
        feel: Runs the networks at the wanted pose, and writes the joints' ``slip``, ``slip_speed``, ``least`` and
            ``most``.
        recruit: After ``feel``, writes the muscles' ``excitation`` and ``reached``, and takes what they give from the
            moments of their context.
    """

    def __init__(
        self, controllers: Sequence[Controller], body: Body, columns: Sequence[str], signals: Signals, step: float
    ) -> None:
        count, device = len(signals.pose), str(signals.pose.device)
        # One whose muscles pull on another's joints goes first, so that the other can make up for it.
        controllers = sorted(controllers, key=lambda each: not each.part.context)
        parts, places = [each.part for each in controllers], {name: at for at, name in enumerate(body.muscle_names)}
        own_columns = [[columns.index(name) for name in part.coordinates] for part in parts]
        own_muscles = [[places[name] for name in part.muscles] for part in parts]
        self.pools = list(map(Pool, controllers, own_columns, own_muscles))
        self.feel, self.recruit = Launches(device), Launches(device)

        outputs, firsts = record_networks(self.feel, list(map(_layers, controllers)), signals.pose, own_columns)
        wiring = struct(Wiring, parts=struct_array(Part, list(map(_part, parts, firsts)), device), outputs=outputs)
        wiring.columns, wiring.muscles = _padded(own_columns, int, device), _padded(own_muscles, int, device)
        times = np.array([(each.activation_time, each.deactivation_time, each.min_activation) for each in body.muscles])
        wiring.times, wiring.step = _padded([times[own] for own in own_muscles], wp.vec3, device), step
        for name in ("speed_scale", "speed_curve", "trust", "drag", "strength"):
            setattr(wiring, name, _padded([each.weights[name].cpu().numpy() for each in controllers], float, device))
        problem, _ = new_problem([(len(part.joints), len(part.muscles)) for part in parts] * count, device)
        problems, joints, muscles = problem.gains.shape
        wiring.room = wp.zeros((problems, 2, muscles), dtype=float, device=device)
        wiring.reflex = wp.zeros((problems, joints + 2, joints), dtype=float, device=device)

        def arrays(*names: str) -> list[wp.array]:
            return [wp.from_torch(getattr(signals, name)) for name in names]

        felt = arrays("speed", "length", "rate", "slip", "slip_speed", "least", "most")
        self.feel.add(_feel, (count, len(parts), team_size(device)), [wiring, problem, *felt])
        driven = arrays("activation", "cocontraction", "moments", "reached", "excitation")
        for stage in _stages(parts):
            inputs = [wiring, problem, integers(stage, device), *driven]
            self.recruit.add(_recruit, (count, len(stage), team_size(device)), inputs)
