"""The plain hinges and slides that stand for a joint."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Axis, Body, Coordinate, Joint
from sinew.anatomy.kinematics import Array, axis_motion, joint_frames

_SAMPLED_REACH = 0.4


@dataclass(frozen=True, eq=False)
class Pin:
    """A hinge about, or a slide along, the line through ``anchor`` (3,) along the unit vector ``direction`` (3,).

    It moves by ``scale`` for each unit of its coordinate.
    """

    angular: bool
    anchor: Array
    direction: Array
    scale: float = 1.0

    def motion(self, value: Array) -> Array:
        """The matrix (..., 4, 4) that it moves by when its coordinate is ``value`` (...)."""
        axis = Axis("", "rotation" if self.angular else "translation", tuple(self.direction), tuple(self.anchor))
        return axis_motion(axis, self.scale * value)


def _chief_axes(body: Body, joint: Joint) -> dict[Coordinate, int]:
    """For each of a joint's degrees of freedom, the place of the axis that it chiefly drives."""
    free, chief = set(body.free_coordinates), {}
    for place, axis in enumerate(joint.axes):
        if axis.coordinate in free and not axis.curve.is_constant:
            coordinate = body.coordinates[body.coordinate_index[axis.coordinate]]
            weight = (coordinate.angular == (axis.kind == "rotation"), abs(axis.curve(coordinate.default, 1)))
            chief[coordinate] = max(chief.get(coordinate, ((False, 0.0), 0)), (weight, place))
    return {coordinate: place for coordinate, (_, place) in chief.items()}


def free_coordinates_of(body: Body, joint: Joint) -> list[Coordinate]:
    """A joint's degrees of freedom, in the order of the axes that they chiefly drive."""
    chief = _chief_axes(body, joint)
    return sorted(chief, key=chief.__getitem__)


def fit_pin(body: Body, joint: Joint, coordinate: Coordinate, rest: Array) -> tuple[Pin, Array]:
    """In the parent bone's frame: the pin for one coordinate, and the shift (3,) of the child that suits it best."""
    low, high = np.clip(coordinate.range, -1.5, 1.5)
    amounts = np.linspace(low, high, 21) if high > low else np.ones(1)
    poses = np.tile(rest, (len(amounts), 1))
    poses[:, body.coordinate_index[coordinate.name]] = amounts
    moved, start = joint_frames(body, joint, poses)[-1], joint_frames(body, joint, rest)[-1]
    axis = joint.axes[_chief_axes(body, joint)[coordinate]]
    scale = round(abs(float(amounts @ (axis.curve(amounts) - axis.curve(0.0)) / (amounts @ amounts))), 9)
    angular, near = axis.kind == "rotation", np.abs(amounts) <= max(3 / max(scale, 1), np.abs(amounts).min())
    if angular:
        direction = amounts[near] @ Rotation.from_matrix(moved[near, :3, :3] @ start[:3, :3].T).as_rotvec()
    else:
        direction = amounts[near] @ (moved[near, :3, 3] - start[:3, 3])
    rate = float(np.linalg.norm(direction) / (amounts[near] @ amounts[near]))
    if rate < 1e-6:
        return Pin(angular, start[:3, 3], np.array(axis.direction)), np.zeros(3)
    # Lesser axes, as in a knee, tilt the pin without rescaling it. Axes that undo one another do rescale it.
    scale = scale if abs(rate - scale) < 0.15 * rate else round(rate, 9)
    direction /= np.linalg.norm(direction)
    if not angular:
        return Pin(False, start[:3, 3], direction, scale), np.zeros(3)
    turns = Rotation.from_rotvec(scale * amounts[:, None] * direction).as_matrix()
    system = np.concatenate([np.eye(3) - turns, turns], axis=2).reshape(-1, 6)
    anchor, shift = np.linalg.lstsq(system, (moved[:, :3, 3] - start[:3, 3]).ravel(), rcond=1e-6)[0].reshape(2, 3)
    return Pin(True, start[:3, 3] + anchor, direction, scale), shift


def fit_pins(body: Body, joint: Joint, rest: Array) -> tuple[dict[Coordinate, Pin], Array]:
    """In the parent bone's frame: a pin for each degree of freedom, in order, and the shift (3,) of the child."""
    free = free_coordinates_of(body, joint)
    fits = [fit_pin(body, joint, coordinate, rest) for coordinate in free]
    pins = [pin for pin, _ in fits]
    if len(free) < 2:
        return dict(zip(free, pins, strict=True)), fits[0][1] if fits else np.zeros(3)

    # A bone that glides on a surface, as the scapula does, needs its pins placed together, around its usual pose.
    columns = [body.coordinate_index[coordinate.name] for coordinate in free]
    poses = np.tile(body.default_pose, (60, 1))
    poses[:, columns] += np.random.default_rng(0).uniform(-_SAMPLED_REACH, _SAMPLED_REACH, (60, len(free)))
    poses[:, columns] = np.clip(poses[:, columns], *np.transpose([coordinate.range for coordinate in free]))
    moves = [np.tile(np.eye(4), (60, 1, 1))]
    for pin, column in zip(pins, columns, strict=True):
        moves.append(moves[-1] @ pin.motion(poses[:, column]))
    miss = (joint_frames(body, joint, poses)[-1] - moves[-1] @ joint_frames(body, joint, rest)[-1])[:, :3, 3]
    if np.abs(miss).max() < 1e-6:
        return dict(zip(free, pins, strict=True)), np.zeros(3)
    turns = np.array(moves)[..., :3, :3]
    system = np.concatenate([*(turns[:-1] - turns[1:]), turns[-1]], axis=2).reshape(miss.size, -1)
    *steps, shift = np.linalg.lstsq(system, miss.ravel(), rcond=1e-2)[0].reshape(-1, 3)
    return {
        each: replace(pin, anchor=pin.anchor + step) for each, pin, step in zip(free, pins, steps, strict=True)
    }, shift
