"""From joint moments to excitations, by looking ahead through each muscle's own contraction.

A muscle's force a moment from now lies between what it gives if relaxed and if fully excited. Those bounds hold its
activation's lag, its force-length and force-velocity curves and its tendon's stretch, so nothing need be learned.
"""

from collections.abc import Sequence

import numpy as np
import torch
import warp as wp

from sinew.control.motor.complexes import Complex
from sinew.control.motor.pools import answers
from sinew.control.qp.allocation import Problem, new_problem, solve_qp
from sinew.control.qp.teams import lane, lanes, sync, team_size, total
from sinew.launches import INLINED, Launches
from sinew.muscle.contraction import Fiber, along_tendon, balance_speed, fiber_force, rigid_fiber, tendon_force
from sinew.muscle.dynamics import Model, MuscleDynamics, State
from sinew.muscle.paths import Layout, batches
from sinew.muscle.tables import integers, struct

wp.set_module_options(INLINED)

RESERVE = 0.02
"""The share of a joint's strength that, left unmet, costs as much as one fully active muscle."""
HORIZON = 0.03
"""The seconds that it looks ahead."""
TONE = 0.035
"""The activation that each muscle keeps nearest to."""


@wp.struct
class Recruits:
    """C complexes' ``muscles`` (C, m) and ``columns`` (C, j), padded to the largest; ``slots`` (C, j, m) join the two.

    ``places`` (J,) has the column of each of the actuator's coordinates, or -1, and ``sources`` (D,) the reverse.
    ``levels`` (N, M) are the least, the present and the greatest activation at the horizon, and ``forces`` theirs.
    """

    driven: wp.array[int]
    muscles: wp.array2d[int]
    columns: wp.array2d[int]
    slots: wp.array3d[int]
    places: wp.array[int]
    sources: wp.array[int]
    reserve: wp.array[float]
    speed: wp.array2d[float]
    levels: wp.array2d[wp.vec3]
    forces: wp.array2d[wp.vec3]
    given: wp.array2d[float]
    least: wp.array2d[float]
    most: wp.array2d[float]
    moments: wp.array2d[float]
    excitation: wp.array2d[float]


@wp.func
def _stretched(
    fiber: Fiber, samples: wp.array[wp.vec2], level: float, path: float, length: float, gain: float
) -> float:
    """An elastic tendon's force after one implicit step of its fibre."""
    speed = balance_speed(fiber, samples, level, path, length, gain, 0.0)
    return tendon_force(fiber, samples, path, along_tendon(fiber, wp.max(length + gain * speed, fiber.shortest)))[0]


@wp.kernel
def _foresee(batch: int, layout: Layout, model: Model, state: State, recruits: Recruits) -> None:
    instance, number = wp.tid()
    for entry in range(number * batch, wp.min((number + 1) * batch, recruits.driven.shape[0])):
        muscle = recruits.driven[entry]
        fiber, now = model.fibers[muscle], state.activation[instance, muscle]
        rate = float(0.0)
        for slot in range(layout.first_slot[muscle], layout.first_slot[muscle + 1]):
            column = recruits.places[layout.slot_columns[slot]]
            if column >= 0:
                rate += state.gradients[instance, slot] * recruits.speed[instance, column] / fiber.optimal_length
        path = state.lengths[instance, muscle] + model.step * state.path_rate[instance, muscle]
        path = path / fiber.optimal_length + HORIZON * rate
        response = model.responses[muscle]
        shares = answers(wp.vec3(1.0 / response.rise, 1.0 / response.fall, 0.0), now, HORIZON)
        levels = wp.vec3(wp.lerp(now, response.least, shares[1]), now, wp.lerp(now, 1.0, shares[0]))
        forces = wp.vec3()
        if fiber.rigid == 1:
            placed = rigid_fiber(fiber, path)
            speed = rate * placed[1] / fiber.max_speed
            forces[0] = fiber_force(fiber, model.samples, levels[0], placed[0], speed)[0] * placed[1]
            forces[2] = fiber_force(fiber, model.samples, levels[2], placed[0], speed)[0] * placed[1]
            forces[1] = wp.lerp(forces[0], forces[2], (now - levels[0]) / wp.max(levels[2] - levels[0], 1.0e-6))
        else:
            length, gain = state.fiber_length[instance, muscle], HORIZON * fiber.max_speed
            for which in range(3):
                forces[which] = _stretched(fiber, model.samples, levels[which], path, length, gain)
        recruits.levels[instance, muscle] = levels
        recruits.forces[instance, muscle] = wp.max(forces, wp.vec3())


@wp.kernel
def _bound(model: Model, state: State, recruits: Recruits, problem: Problem) -> None:
    """Each joint's least and most moment, and what is ``given`` by all but its own complex's muscles."""
    instance, which, _ = wp.tid()
    index = instance * recruits.muscles.shape[0] + which
    for share in range(lane(), problem.sizes[index][1], lanes()):
        own = int(recruits.muscles[which, share])
        levels = recruits.levels[instance, own]
        ends = recruits.forces[instance, own]
        slope = (ends[2] - ends[0]) / wp.max(levels[2] - levels[0], 1.0e-6)
        problem.low[index, share] = ends[0]
        problem.high[index, share] = wp.max(ends[2], ends[0])
        problem.base[index, share] = ends[0] + slope * (TONE - levels[0])
    for row in range(problem.sizes[index][0]):
        column, sums = recruits.columns[which, row], wp.vec3()
        for share in range(lane(), problem.sizes[index][1], lanes()):
            muscle, slot = int(recruits.muscles[which, share]), int(recruits.slots[which, row, share])
            if slot >= 0:
                arm, forces = -state.gradients[instance, slot], recruits.forces[instance, muscle]
                gain = arm * model.fibers[muscle].max_force
                problem.gains[index, row, share] = gain / recruits.reserve[column]
                low, high = gain * forces[0], gain * forces[2]
                sums += wp.vec3(arm * state.tension[instance, muscle], wp.min(low, high), wp.max(low, high))
        sums = wp.vec3(total(sums[0]), total(sums[1]), total(sums[2]))
        if lane() == 0:
            given = state.torque[instance, recruits.sources[column]] - sums[0]
            recruits.given[instance, column] = given
            recruits.least[instance, column] = given + sums[1]
            recruits.most[instance, column] = given + sums[2]


@wp.kernel
def _recruit(model: Model, recruits: Recruits, problem: Problem) -> None:
    instance, which, _ = wp.tid()
    index = instance * recruits.muscles.shape[0] + which
    for row in range(lane(), problem.sizes[index][0], lanes()):
        column = recruits.columns[which, row]
        needed = recruits.moments[instance, column] - recruits.given[instance, column]
        problem.wanted[index, row] = needed / recruits.reserve[column]
    sync()
    solve_qp(problem, index)
    for share in range(lane(), problem.sizes[index][1], lanes()):
        muscle = int(recruits.muscles[which, share])
        levels = recruits.levels[instance, muscle]
        forces = recruits.forces[instance, muscle]
        # The activation at the horizon is nearly linear in the excitation, on each side of the present one.
        more = problem.shares[index, share] - forces[1]
        room = wp.abs(wp.where(more > 0.0, forces[2], forces[0]) - forces[1])
        drive = wp.lerp(levels[1], wp.where(more > 0.0, 1.0, 0.0), wp.abs(more) / wp.max(room, 1.0e-9))
        useful = forces[2] - forces[0] > 1.0e-3
        recruits.excitation[instance, muscle] = wp.where(useful and drive > 0.0, wp.min(drive, 1.0), 0.0)


class Recruitment:
    """Drives the muscles of some complexes, so that D ``columns`` have the wanted moments at the ``HORIZON``.

    Args:
        strength: Of each column, in N m, (D,).

    Attributes:
        speed: An input: the columns' speeds over the horizon, (N, D).
        foresee: Writes ``least`` and ``most``, the moments that each joint can have at the horizon, in N m, (N, D).
        moments: The other input, (N, D).
        recruit: After ``foresee``, writes the ``excitation`` (N, M) of least effort that gives them.
        problems: The tensors of the C complexes' :class:`Problem`, each (N, C, ...). A share is a force over the
            muscle's greatest, and the gains give moments over the ``reserve`` (D,), less what is ``given`` (N, D).
    """

    def __init__(
        self,
        dynamics: MuscleDynamics,
        muscles: Sequence[str],
        parts: Sequence[Complex],
        columns: Sequence[str],
        strength: torch.Tensor,
    ) -> None:
        paths, device, count = dynamics.paths, dynamics.device, dynamics.state.pose.shape[0]
        sizes = [(len(part.joints), len(part.muscles)) for part in parts]
        sources = np.array([paths.columns.index(name) if name in paths.columns else -1 for name in columns])
        slots = np.full((len(parts), *np.max(sizes, axis=0)), -1)
        own_columns, own_muscles = np.zeros_like(slots[:, :, 0]), np.zeros_like(slots[:, 0])
        for place, (part, (joints, shares)) in enumerate(zip(parts, sizes, strict=True)):
            own_columns[place, :joints] = moved = list(map(columns.index, part.joints))
            own_muscles[place, :shares] = pulling = list(map(muscles.index, part.muscles))
            slots[place, :joints, :shares] = paths.slots[np.ix_(pulling, sources[moved])].T
        driven = [muscles.index(name) for part in parts for name in part.muscles]
        places = [columns.index(name) if name in columns else -1 for name in paths.columns]
        tables = {"driven": driven, "muscles": own_muscles, "columns": own_columns, "slots": slots}
        tables |= {"places": places, "sources": sources}
        recruits = struct(Recruits, **{name: integers(each, device) for name, each in tables.items()})
        self.speed, self.given, self.least, self.most, self.moments = torch.zeros(5, count, len(columns), device=device)
        self.excitation = torch.zeros(count, len(muscles), device=device)
        self.reserve = RESERVE * strength
        for name in ("speed", "given", "least", "most", "moments", "excitation", "reserve"):
            setattr(recruits, name, wp.from_torch(getattr(self, name)))
        recruits.levels, recruits.forces = (
            wp.zeros((count, len(muscles)), dtype=wp.vec3, device=device) for _ in range(2)
        )
        problem, tensors = new_problem(sizes * count, device)
        self.problems = {name: each.unflatten(0, (count, -1)) for name, each in tensors.items()}
        (threads, batch), teams = batches(len(driven), device), (count, len(parts), team_size(device))
        self.foresee, self.recruit = Launches(device), Launches(device)
        self.foresee.add(_foresee, (count, threads), [batch, paths.layout, dynamics.model, dynamics.state, recruits])
        self.foresee.add(_bound, teams, [dynamics.model, dynamics.state, recruits, problem])
        self.recruit.add(_recruit, teams, [dynamics.model, recruits, problem])
