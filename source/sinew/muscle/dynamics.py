"""Excitations in, joint torques out: a body's muscles in many instances, in Warp."""

from collections.abc import Sequence

import numpy as np
import warp as wp

from sinew.anatomy.body import Body
from sinew.launches import INLINED, Launches
from sinew.muscle.bushings import Bushings
from sinew.muscle.contraction import (
    Fiber,
    Response,
    activate,
    along_tendon,
    balance_speed,
    fiber_force,
    fibers_of,
    response_of,
    resting_length,
    rigid_fiber,
    tendon_force,
)
from sinew.muscle.fatigue import Fatigue
from sinew.muscle.passive import Band, Stop, bands_of, stop_torque, stops_of
from sinew.muscle.paths import Layout, MusclePaths, batches
from sinew.muscle.skeleton import Skeleton, followed
from sinew.muscle.stability import Stabilizers
from sinew.muscle.tables import Groups, Tables, grouped, integers, look_up, struct, struct_array

wp.set_module_options(INLINED)


@wp.struct
class Model:
    """The constants. Each column has its stops and its slots, and each slot its path."""

    fibers: wp.array[Fiber]
    responses: wp.array[Response]
    bands: wp.array[Band]
    stops: wp.array[Stop]
    column_stops: Groups
    column_slots: Groups
    slot_paths: wp.array[int]
    samples: wp.array[wp.vec2]
    step: float


@wp.struct
class State:
    """The arrays of :class:`MuscleDynamics`.

    ``fiber_shift`` is the fibre's change of length in the last step, and ``tension`` that of every path.
    """

    lengths: wp.array2d[float]
    gradients: wp.array2d[float]
    pose: wp.array2d[float]
    speed: wp.array2d[float]
    excitation: wp.array2d[float]
    activation: wp.array2d[float]
    fiber_length: wp.array2d[float]
    fiber_speed: wp.array2d[float]
    fiber_shift: wp.array2d[float]
    path_rate: wp.array2d[float]
    force: wp.array2d[float]
    tension: wp.array2d[float]
    torque: wp.array2d[float]
    unsettled: wp.array[int]


@wp.func
def path_speed(layout: Layout, state: State, instance: int, path: int) -> float:
    speed = float(0.0)
    for slot in range(layout.first_slot[path], layout.first_slot[path + 1]):
        speed += state.gradients[instance, slot] * state.speed[instance, layout.slot_columns[slot]]
    return speed


@wp.func
def _rest(model: Model, state: State, instance: int, muscle: int) -> None:
    """Put a muscle at rest, at its activation and its path's length."""
    fiber = model.fibers[muscle]
    path = state.lengths[instance, muscle] / fiber.optimal_length
    activation = wp.clamp(state.activation[instance, muscle], model.responses[muscle].least, 1.0)
    if fiber.rigid == 1:
        placed = rigid_fiber(fiber, path)
        length = placed[0]
        force = fiber_force(fiber, model.samples, activation, length, 0.0)[0] * placed[1]
    else:
        length = resting_length(fiber, model.samples, activation, path)
        force = tendon_force(fiber, model.samples, path, along_tendon(fiber, length))[0]
    state.activation[instance, muscle] = activation
    state.fiber_length[instance, muscle] = length
    state.fiber_speed[instance, muscle] = 0.0
    state.fiber_shift[instance, muscle] = 0.0
    state.path_rate[instance, muscle] = 0.0
    state.force[instance, muscle] = wp.max(force, 0.0) * fiber.max_force


@wp.kernel
def contract(batch: int, layout: Layout, model: Model, state: State, excitations: wp.array2d[float]) -> None:
    """Move a batch of muscles on by a step.

    The force is that of the middle of the coming step, through which the physics holds it. Taken at the start
    it would lag, and a spring that lags feeds energy in.
    """
    instance, number = wp.tid()
    first, last = number * batch, wp.min((number + 1) * batch, model.fibers.shape[0])
    if state.unsettled[instance] == 1:
        for muscle in range(first, last):
            _rest(model, state, instance, muscle)
    for muscle in range(first, last):
        fiber = model.fibers[muscle]
        response = model.responses[muscle]
        stretching = path_speed(layout, state, instance, muscle)
        rate = stretching / fiber.optimal_length
        path = state.lengths[instance, muscle] / fiber.optimal_length + 0.5 * model.step * rate
        excitation = excitations[instance, muscle]
        excitation = wp.where(excitation > response.least, wp.min(excitation, 1.0), response.least)
        activation = activate(response, state.activation[instance, muscle], excitation, 0.5 * model.step)
        state.activation[instance, muscle] = activate(response, activation, excitation, 0.5 * model.step)

        length = state.fiber_length[instance, muscle]
        speed = state.fiber_speed[instance, muscle]
        if fiber.rigid == 1:
            placed = rigid_fiber(fiber, path)
            speed += (rate * placed[1] / fiber.max_speed - speed) / (1.0 + fiber.lag * activation)
            length = placed[0]
            force = fiber_force(fiber, model.samples, activation, length, speed)[0] * placed[1]
        else:
            # Implicit (BDF2): a weakly active fibre settles against its tendon in far less than a step.
            start = length + state.fiber_shift[instance, muscle] / 3.0
            gain = 2.0 / 3.0 * model.step * fiber.max_speed
            speed = balance_speed(fiber, model.samples, activation, path, start, gain, speed)
            reached = wp.max(start + gain * speed, fiber.shortest)
            state.fiber_shift[instance, muscle] = reached - length
            length = reached
            force = tendon_force(fiber, model.samples, path, along_tendon(fiber, length))[0]
        force = wp.max(force, 0.0) * fiber.max_force
        state.path_rate[instance, muscle] = stretching
        state.fiber_length[instance, muscle] = length
        state.fiber_speed[instance, muscle] = speed
        state.force[instance, muscle] = force
        state.tension[instance, muscle] = force


@wp.kernel
def settle(instances: wp.array[int], model: Model, state: State) -> None:
    row, muscle = wp.tid()
    _rest(model, state, instances[row], muscle)


@wp.kernel
def stretch_ligaments(layout: Layout, model: Model, state: State) -> None:
    instance, ligament = wp.tid()
    band, path = model.bands[ligament], model.fibers.shape[0] + ligament
    length = state.lengths[instance, path] + 0.5 * model.step * path_speed(layout, state, instance, path)
    state.tension[instance, path] = wp.max(look_up(band.tension, model.samples, length / band.rest_length)[0], 0.0)


@wp.kernel
def sum_torques(model: Model, state: State) -> None:
    instance, column = wp.tid()
    torque = float(0.0)
    for place in range(model.column_slots.first[column], model.column_slots.first[column + 1]):
        slot = model.column_slots.members[place]
        torque -= state.tension[instance, model.slot_paths[slot]] * state.gradients[instance, slot]
    for place in range(model.column_stops.first[column], model.column_stops.first[column + 1]):
        stop = model.stops[model.column_stops.members[place]]
        angle = followed(stop.angle, model.samples, state.pose, instance)
        speed = angle[1] * state.speed[instance, column]
        torque += stop_torque(stop, angle[0] + 0.5 * model.step * speed, speed) * angle[1]
    state.torque[instance, column] = torque


class MuscleDynamics:
    """The M muscles, the ligaments and the limits of ``count`` = N instances of a body.

    Write ``pose``, ``speed`` and ``excitation`` into ``state``, call :meth:`step`, and read the rest of it.

    Args:
        step: The physics step, in seconds.
        columns: The C coordinates that a pose holds; by default all the body's.
        stabilizers: What keeps a skeleton of finite mass stable. Leave it out if the motion is prescribed.

    Attributes:
        state: Warp arrays. ``pose``, ``speed`` and ``torque`` are (N, C), in SI units. ``excitation`` and
            ``activation`` (0 to 1), ``fiber_length`` (over optimal), ``fiber_speed`` (over the maximum),
            ``path_rate`` (m/s) and the tendon's ``force`` (N) are (N, M). Where ``unsettled`` (N,) is set to 1, the
            next step starts with the muscles at rest.
        launches: What :meth:`step` runs.
    """

    def __init__(
        self,
        body: Body,
        count: int,
        step: float,
        device: str,
        columns: Sequence[str] | None = None,
        stabilizers: Stabilizers | None = None,
    ) -> None:
        self.paths, self.device, tables = MusclePaths(body, count, device, columns), device, Tables()
        paths, fibers = self.paths, fibers_of(body.muscles, tables)
        for fiber, lag in zip(fibers, stabilizers.lags if stabilizers else np.zeros(len(fibers)), strict=True):
            fiber.lag = float(lag)
        stops = stops_of(Skeleton(body, paths.columns, tables), stabilizers.most_damping if stabilizers else {})
        slot_paths, slot_columns = np.nonzero(paths.slots >= 0)
        self.model = struct(
            Model,
            fibers=struct_array(Fiber, fibers, device),
            responses=struct_array(Response, list(map(response_of, body.muscles)), device),
            bands=struct_array(Band, bands_of(body, tables), device),
            stops=struct_array(Stop, stops, device),
            column_stops=grouped([stop.angle.column for stop in stops], len(paths.columns), device),
            column_slots=grouped(slot_columns, len(paths.columns), device),
            slot_paths=integers(slot_paths, device),
            samples=tables.upload(device),
            step=step,
        )
        self.state = struct(State, lengths=paths.lengths, gradients=paths.gradients, pose=paths.pose)
        self.state.speed, self.state.torque = wp.zeros_like(paths.pose), wp.zeros_like(paths.pose)
        for name in ("excitation", "activation", "fiber_length", "fiber_speed", "fiber_shift", "path_rate", "force"):
            setattr(self.state, name, wp.zeros((count, len(fibers)), dtype=float, device=device))
        self.state.tension, self.state.unsettled = wp.zeros_like(paths.lengths), wp.zeros_like(paths.everyone)
        excitation, (threads, batch) = self.state.excitation, batches(len(fibers), device)
        self.launches = Launches(device).extend(paths.launches)
        self.fatigue: Fatigue | None = None
        self.bushings: Bushings | None = None
        if any(muscle.fatigue or muscle.fatigue_rate for muscle in body.muscles):
            self.fatigue = Fatigue(body.muscles, self.state, step, device)
            excitation = self.fatigue.answered
            self.launches.extend(self.fatigue.launches)
        self.launches.add(contract, (count, threads), [batch, paths.layout, self.model, self.state, excitation])
        self.launches.add(stretch_ligaments, (count, len(body.ligaments)), [paths.layout, self.model, self.state])
        self.launches.add(sum_torques, paths.pose.shape, [self.model, self.state])
        if body.bushings:
            self.bushings = Bushings(paths, self.state, step, stabilizers.most_damping if stabilizers else {})
            self.launches.extend(self.bushings.launches)
        self.launches.call(self.state.unsettled.zero_)

    def set_strengths(self, forces: Sequence[float]) -> None:
        """Give the muscles these maximum isometric ``forces`` (M,), in newtons, from the next step on."""
        fibers = self.model.fibers.numpy().copy()
        fibers["max_force"] = forces
        self.model.fibers.assign(fibers)

    def memory(self) -> list[wp.array]:
        """The arrays (N, ...) that carry an instance's muscles from one step to the next."""
        shares = [self.fatigue.shares] if self.fatigue else []
        return [*(getattr(self.state, name) for name in State.vars), *shares]

    def settle(self, instances: wp.array | None = None) -> None:
        """Put the muscles at rest at ``pose`` and ``activation``, in every instance or in those listed (int32)."""
        instances = self.paths.everyone if instances is None else instances
        assert instances is not None
        self.paths.update(instances)
        for part in filter(None, (self.fatigue, self.bushings)):
            part.settle(instances)
        size = (instances.shape[0], self.state.force.shape[1])
        wp.launch(settle, size, [instances, self.model, self.state], device=self.device)

    def step(self) -> None:
        """Move the muscles on by one physics step, and find the torques to hold through it."""
        self.launches.run()
