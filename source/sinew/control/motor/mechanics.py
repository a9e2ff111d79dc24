"""A rigid-body model of the articulation, for many instances at once, in Warp (Featherstone 2008).

Its coordinates are ``ROOT`` and then the chosen joints; the other joints are welded at rest. All is in the world's
axes, about the instance's origin. A site's six rows are linear and then angular.

A team of lanes (see :mod:`sinew.control.qp.teams`) works on each instance. It passes through the tree a level at a
time, and then shares the coordinates and the sites.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
import warp as wp

from sinew.anatomy.body import GRAVITY, NO_ROTATION, ORIGIN, Vec3
from sinew.anatomy.kinematics import frame, transform
from sinew.anatomy.rig.articulation import Rig
from sinew.anatomy.rig.axes import Pin
from sinew.anatomy.rig.gears import Gear
from sinew.compute import start_warp
from sinew.control.qp.teams import lane, lanes, sync, team_size
from sinew.control.state import BodyState
from sinew.launches import Launches
from sinew.muscle.tables import Groups, grouped, integers, struct, struct_array
from sinew.tensors import floats

wp.set_module_options({"enable_backward": False})

ROOT = ("root:x", "root:y", "root:z", "root:yaw", "root:pitch", "root:roll")
"""The root link's place in metres, and its turns about z, y and x in that order."""


@dataclass(frozen=True)
class Site:
    """A ``point`` in the frame of ``bone``, or with no bone the centre of mass. It is unturned with all joints at 0."""

    bone: str = ""
    point: Vec3 = ORIGIN


@wp.struct
class Node:
    """A hinge or slide at ``offset + ratio * coordinate``, and the link on it, with every joint at 0."""

    parent: int
    column: int
    turns: int
    ratio: float
    offset: float
    armature: float
    damping: float
    direction: wp.vec3
    anchor: wp.vec3
    mass: float
    center: wp.vec3
    inertia: wp.mat33


@wp.struct
class Load:
    """The inertia of a link and all that it carries, and the wrench that moves them."""

    mass: float
    moment: wp.vec3
    inertia: wp.mat33
    wrench: wp.spatial_vector


@wp.struct
class Model:
    """``by_depth``, ``by_parent`` and ``by_column`` list the nodes. ``carries`` (E, nodes) marks each site's chain."""

    nodes: wp.array[Node]
    by_depth: Groups
    by_parent: Groups
    by_column: Groups
    carries: wp.array2d[int]
    site_nodes: wp.array[int]
    points: wp.array2d[wp.vec3]
    moves: wp.array2d[wp.transform]
    screws: wp.array2d[wp.spatial_vector]
    twists: wp.array2d[wp.spatial_vector]
    rates: wp.array2d[wp.spatial_vector]
    loads: wp.array2d[Load]


@wp.struct
class State:
    """The arrays of :class:`Mechanics`."""

    pose: wp.array2d[float]
    speed: wp.array2d[float]
    position: wp.array2d[wp.vec3]
    rotation: wp.array2d[wp.quat]
    jacobian: wp.array3d[wp.spatial_vector]
    velocity: wp.array2d[wp.spatial_vector]
    drift: wp.array2d[wp.spatial_vector]
    inertia: wp.array3d[float]
    bias: wp.array2d[float]


@wp.func
def _momentum(load: Load, twist: wp.spatial_vector) -> wp.spatial_vector:
    linear, spin = wp.spatial_top(twist), wp.spatial_bottom(twist)
    angular = load.inertia * spin + wp.cross(load.moment, linear)
    return wp.spatial_vector(load.mass * linear + wp.cross(spin, load.moment), angular)


@wp.func
def _at(twist: wp.spatial_vector, point: wp.vec3) -> wp.spatial_vector:
    spin = wp.spatial_bottom(twist)
    return wp.spatial_vector(wp.spatial_top(twist) + wp.cross(spin, point), spin)


@wp.func
def _outwards(model: Model, state: State, instance: int, index: int) -> None:
    """Place a node whose parent has been placed."""
    node = model.nodes[index]
    parent, column = node.parent, node.column
    move = model.moves[instance, parent]
    twist = model.twists[instance, parent]
    rate = model.rates[instance, parent]
    amount = node.offset + node.ratio * state.pose[instance, column]
    axis = wp.transform_vector(move, node.direction) * node.ratio
    if node.turns == 1:
        turn = wp.quat_from_axis_angle(node.direction, amount)
        screw = wp.spatial_vector(wp.cross(wp.transform_point(move, node.anchor), axis), axis)
        move = move * wp.transform(node.anchor - wp.quat_rotate(turn, node.anchor), turn)
    else:
        screw = wp.spatial_vector(axis, wp.vec3())
        move = move * wp.transform(node.direction * amount, wp.quat_identity())
    own = screw * state.speed[instance, column]
    twist += own
    linear, spin = wp.spatial_top(twist), wp.spatial_bottom(twist)
    carried = wp.cross(spin, wp.spatial_top(own)) + wp.cross(linear, wp.spatial_bottom(own))
    rate += wp.spatial_vector(carried, wp.cross(spin, wp.spatial_bottom(own)))
    model.moves[instance, index] = move
    model.screws[instance, index] = screw
    model.twists[instance, index] = twist
    model.rates[instance, index] = rate


@wp.func
def _own_load(node: Node, move: wp.transform, twist: wp.spatial_vector, rate: wp.spatial_vector) -> Load:
    linear, spin = wp.spatial_top(twist), wp.spatial_bottom(twist)
    axes, center = wp.quat_to_matrix(wp.transform_get_rotation(move)), wp.transform_point(move, node.center)
    load = Load()
    load.mass = node.mass
    load.moment = node.mass * center
    load.inertia = axes * node.inertia * wp.transpose(axes) - node.mass * wp.skew(center) * wp.skew(center)
    momentum = _momentum(load, twist)
    turning = wp.cross(spin, wp.spatial_bottom(momentum)) + wp.cross(linear, wp.spatial_top(momentum))
    load.wrench = _momentum(load, rate + wp.spatial_vector(0.0, 0.0, GRAVITY, 0.0, 0.0, 0.0))
    load.wrench += wp.spatial_vector(wp.cross(spin, wp.spatial_top(momentum)), turning)
    return load


@wp.func
def _inwards(model: Model, instance: int, index: int) -> None:
    """Add to a node's load those of its children."""
    total = model.loads[instance, index]
    for entry in range(model.by_parent.first[index], model.by_parent.first[index + 1]):
        load = model.loads[instance, model.by_parent.members[entry]]
        total.mass += load.mass
        total.moment += load.moment
        total.inertia += load.inertia
        total.wrench += load.wrench
    model.loads[instance, index] = total


@wp.func
def _place_site(model: Model, state: State, instance: int, site: int) -> None:
    index = model.site_nodes[site]
    if index == 0:
        whole = model.loads[instance, 0]
        point = whole.moment / whole.mass
        drift = wp.spatial_vector(wp.spatial_top(whole.wrench) / whole.mass - wp.vec3(0.0, 0.0, GRAVITY), wp.vec3())
    else:
        point = wp.transform_point(model.moves[instance, index], model.points[instance, site])
        twist = _at(model.twists[instance, index], point)
        turning = wp.cross(wp.spatial_bottom(twist), wp.spatial_top(twist))
        drift = _at(model.rates[instance, index], point) + wp.spatial_vector(turning, wp.vec3())
    state.position[instance, site] = point
    state.rotation[instance, site] = wp.transform_get_rotation(model.moves[instance, index])
    state.drift[instance, site] = drift


@wp.func
def _fill_column(model: Model, state: State, instance: int, column: int, dynamic: bool) -> None:
    """A coordinate's Jacobians and bias, and a row of the matrix that, added to its transpose, is the mass matrix."""
    inertia, bias = state.inertia[instance, column], float(0.0)
    for site in range(model.site_nodes.shape[0]):
        state.jacobian[instance, site, column] = wp.spatial_vector()
    for other in range(wp.where(dynamic, inertia.shape[0], 0)):
        inertia[other] = 0.0
    for entry in range(model.by_column.first[column], model.by_column.first[column + 1]):
        index = model.by_column.members[entry]
        node, load, screw = model.nodes[index], model.loads[instance, index], model.screws[instance, index]
        momentum = _momentum(load, screw)
        for site in range(model.site_nodes.shape[0]):
            if model.site_nodes[site] == 0:
                share = wp.spatial_vector(wp.spatial_top(momentum) / model.loads[instance, 0].mass, wp.vec3())
                state.jacobian[instance, site, column] = state.jacobian[instance, site, column] + share
            elif model.carries[site, index] == 1:
                motion = _at(screw, state.position[instance, site])
                state.jacobian[instance, site, column] = state.jacobian[instance, site, column] + motion
        if dynamic:
            bias += wp.dot(screw, load.wrench) + node.damping * state.speed[instance, column]
            inertia[column] = inertia[column] + 0.5 * (wp.dot(screw, momentum) + node.armature)
            above = int(node.parent)
            while above > 0:
                carrier = model.nodes[above].column
                inertia[carrier] = inertia[carrier] + wp.dot(model.screws[instance, above], momentum)
                above = model.nodes[above].parent
    state.bias[instance, column] = bias


@wp.kernel
def _update(model: Model, state: State, dynamic: bool) -> None:
    instance, _ = wp.tid()
    levels, size, sites = model.by_depth, state.pose.shape[1], model.site_nodes.shape[0]
    for depth in range(1, levels.first.shape[0] - 1):
        for entry in range(levels.first[depth] + lane(), levels.first[depth + 1], lanes()):
            _outwards(model, state, instance, levels.members[entry])
        sync()
    for index in range(lane(), model.nodes.shape[0], lanes()):
        move, twist, rate = model.moves[instance, index], model.twists[instance, index], model.rates[instance, index]
        model.loads[instance, index] = _own_load(model.nodes[index], move, twist, rate)
    sync()
    for depth in range(levels.first.shape[0] - 3, -1, -1):
        for entry in range(levels.first[depth] + lane(), levels.first[depth + 1], lanes()):
            _inwards(model, instance, levels.members[entry])
        sync()
    for site in range(lane(), sites, lanes()):
        _place_site(model, state, instance, site)
    sync()
    for column in range(lane(), size, lanes()):
        _fill_column(model, state, instance, column, dynamic)
    sync()
    for site in range(lane(), sites, lanes()):
        velocity = wp.spatial_vector()
        for column in range(size):
            velocity += state.jacobian[instance, site, column] * state.speed[instance, column]
        state.velocity[instance, site] = velocity
    inertia = state.inertia[instance]
    for row in range(lane(), wp.where(dynamic, size, 0), lanes()):
        for column in range(row + 1):
            coupling = inertia[row, column] + inertia[column, row]
            inertia[row, column] = coupling
            inertia[column, row] = coupling


def _model(nodes: Sequence[Any], site_nodes: Sequence[int], size: int, device: str) -> Any:
    """The parts of a :class:`Model` of ``size`` coordinates that every instance shares."""
    # The ground is in an extra group, which is no node's children and no coordinate's nodes.
    parents = [len(nodes), *(int(node.parent) for node in nodes[1:])]
    columns = [size, *(int(node.column) for node in nodes[1:])]
    chains = np.eye(len(nodes), dtype=int)
    for index in range(1, len(nodes)):
        chains[index] += chains[parents[index]]
    depths = chains.sum(axis=1) - 1
    model = struct(Model, nodes=struct_array(Node, nodes, device), by_depth=grouped(depths, depths.max() + 1, device))
    model.by_parent, model.by_column = grouped(parents, len(nodes) + 1, device), grouped(columns, size + 1, device)
    model.site_nodes, model.carries = integers(site_nodes, device), integers(chains[site_nodes], device)
    return model


def _nodes(rig: Rig, columns: Sequence[str], armature: dict[str, float]) -> tuple[list[Any], dict[Any, Any]]:
    """The nodes, of which the first is the ground, and each link's node and welded displacement (4, 4) from it."""
    nodes, root = [struct(Node)], rig.links[0]

    def add(parent: int, column: int, pin: Pin, move: Any, **fields: float) -> None:
        direction, anchor = wp.vec3(*move[:3, :3] @ pin.direction), wp.vec3(*transform(move, pin.anchor))
        nodes.append(struct(Node, parent=parent, column=column, turns=int(pin.angular), **fields))
        nodes[-1].direction, nodes[-1].anchor = direction, anchor

    for column, axis in enumerate((0, 1, 2, 2, 1, 0)):
        offset = 0.0 if column > 2 else -root.origin[axis]
        add(column, column, Pin(column > 2, root.origin, np.eye(3)[axis]), np.eye(4), ratio=1.0, offset=offset)
    places = {root: (len(nodes) - 1, np.eye(4))}
    for joint, rest in zip(rig.joints, rig.joint_positions(rig.body.default_pose), strict=True):
        (parent, move), pin, own = places[joint.parent], joint.pin, joint.coordinate
        gear = joint.gear or Gear(own.name)
        if gear.driver in columns:
            sizes = {"ratio": pin.scale * gear.ratio, "offset": pin.scale * gear.offset}
            sizes |= {"armature": (own.armature + armature.get(own.name, 0.0)) * gear.ratio**2}
            add(parent, columns.index(gear.driver), pin, move, **sizes, damping=own.damping * gear.ratio**2)
            places[joint.child] = len(nodes) - 1, move
        else:
            places[joint.child] = parent, move @ pin.motion(rest / pin.scale)
    masses, moments, inertias = np.zeros(len(nodes)), np.zeros((len(nodes), 3)), np.zeros((len(nodes), 3, 3))
    for link, (index, move) in places.items():
        mass, center, inertia = rig.mass_properties(link)
        center, turn = transform(move, link.origin + center), move[:3, :3]
        masses[index], moments[index] = masses[index] + mass, moments[index] + mass * center
        inertias[index] += turn @ inertia @ turn.T - mass * np.linalg.matrix_power(np.cross(np.eye(3), center), 2)
    for node, mass, moment, inertia in zip(nodes, masses, moments, inertias, strict=True):
        center = moment / max(mass, 1e-12)
        node.mass, node.center = float(mass), wp.vec3(*center)
        node.inertia = wp.mat33(*(inertia + mass * np.linalg.matrix_power(np.cross(np.eye(3), center), 2)).ravel())
    return nodes, places


def joint_gears(state: BodyState, columns: Sequence[str]) -> tuple[torch.Tensor, torch.Tensor]:
    """A body's J joint positions where all D ``columns`` are 0, (J,), and what a unit of each adds, (D - 6, J)."""
    rig, joints = state.rig, columns[len(ROOT) :]
    poses = np.tile(rig.body.default_pose, (len(joints) + 1, 1))
    poses[:, [rig.body.coordinate_index[name] for name in joints]] = np.eye(len(joints) + 1, len(joints), -1)
    order = [[joint.coordinate.name for joint in rig.joints].index(name) for name in state.coordinates]
    positions = floats(rig.joint_positions(poses)[:, order], state.device)
    return positions[0], positions[1:] - positions[0]


class Mechanics:
    """The model of ``count`` = N instances with D ``columns``, which begin with ``ROOT``, and E ``sites``.

    Write ``pose`` and ``speed`` (N, D), call :meth:`update`, and read the rest.

    Args:
        armature: What the simulation adds to each joint's own, in kg m^2. Without it there are no dynamics.

    Attributes:
        points: Where each site lies with every joint at 0, (N, E, 3).
        position: Of each site, (N, E, 3); its ``rotation`` (N, E, 4) and its ``velocity`` (N, E, 6).
        jacobian: Its velocity for a unit speed of each coordinate, (N, E, D, 6).
        drift: Its acceleration while no coordinate speeds up, (N, E, 6).
        inertia: The mass matrix, (N, D, D).
        bias: The moments that hold the speeds against gravity and the joints' damping, (N, D).
        launches: What :meth:`update` runs.
    """

    def __init__(
        self,
        rig: Rig,
        columns: Sequence[str],
        sites: Sequence[Site],
        count: int,
        device: str,
        armature: dict[str, float] | None = None,
    ) -> None:
        start_warp()
        nodes, places = _nodes(rig, columns, armature or {})
        site_nodes, points = [0] * len(sites), np.zeros((len(sites), 3))
        for index, site in enumerate(sites):
            if site.bone:
                link = rig.link_of(site.bone)
                site_nodes[index], move = places[link]
                points[index] = transform(move @ frame(link.origin, NO_ROTATION) @ link.bones[site.bone], site.point)

        def zeros(dtype: Any, *shape: int) -> wp.array:
            return wp.zeros((count, *shape), dtype=dtype, device=device)

        model = _model(nodes, site_nodes, len(columns), device)
        model.moves = wp.full((count, len(nodes)), wp.transform_identity(), dtype=wp.transform, device=device)
        model.loads = zeros(Load, len(nodes))
        model.screws, model.twists, model.rates = (zeros(wp.spatial_vector, len(nodes)) for _ in range(3))
        model.points = wp.array(np.tile(points, (count, 1, 1)), dtype=wp.vec3, device=device)
        size, state = len(columns), struct(State, position=zeros(wp.vec3, len(sites)))
        state.pose, state.speed, state.bias = (zeros(float, size) for _ in range(3))
        state.velocity, state.drift = (zeros(wp.spatial_vector, len(sites)) for _ in range(2))
        state.rotation, state.inertia = zeros(wp.quat, len(sites)), zeros(float, size, size)
        state.jacobian = zeros(wp.spatial_vector, len(sites), size)
        self.state, self.points = state, wp.to_torch(model.points)
        self.pose, self.speed, self.bias = map(wp.to_torch, (state.pose, state.speed, state.bias))
        self.position, self.rotation, self.velocity = map(wp.to_torch, (state.position, state.rotation, state.velocity))
        self.jacobian, self.drift, self.inertia = map(wp.to_torch, (state.jacobian, state.drift, state.inertia))
        damping = np.bincount([int(node.column) for node in nodes], [float(node.damping) for node in nodes], size)
        self.damping, self.launches = floats(damping, device), Launches(device)
        self.launches.add(_update, (count, team_size(device)), [model, state, armature is not None])

    def update(self) -> None:
        """Follow ``pose`` and ``speed``."""
        self.launches.run()
