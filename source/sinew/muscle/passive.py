"""Ligaments, soft joint limits and joint springs, as Warp functions."""

from typing import Any

import warp as wp

from sinew.anatomy.body import Body, Limit
from sinew.muscle.skeleton import Follower, Skeleton
from sinew.muscle.tables import Table, Tables, struct

wp.set_module_options({"enable_backward": False})


@wp.struct
class Band:
    """A ligament: ``tension`` is in newtons, against its length over ``rest_length``."""

    rest_length: float
    tension: Table


@wp.struct
class Stop:
    """A :class:`~sinew.anatomy.body.Limit` on the coordinate that ``angle`` gives."""

    angle: Follower
    low: float
    high: float
    low_stiffness: float
    high_stiffness: float
    damping: float
    transition: float


@wp.func
def stop_torque(stop: Stop, angle: float, speed: float) -> float:
    """The torque of OpenSim's CoordinateLimitForce, whose spring and damper fade in by a quintic step."""
    beyond = angle - wp.clamp(angle, stop.low, stop.high)
    depth = wp.min(wp.abs(beyond) / wp.max(stop.transition, 1.0e-9), 1.0)
    engaged = depth * depth * depth * (10.0 + depth * (6.0 * depth - 15.0))
    return -engaged * (wp.where(beyond > 0.0, stop.high_stiffness, stop.low_stiffness) * beyond + stop.damping * speed)


def limits_of(body: Body) -> list[Limit]:
    """The body's limits, and its joint springs as limits with no room between their ends."""
    springs = [
        Limit(each.name, each.name, (each.rest, each.rest), each.stiffness, each.stiffness, transition=0.0)
        for each in body.coordinates
        if each.stiffness
    ]
    return [*body.limits, *springs]


def stops_of(skeleton: Skeleton, most_damping: dict[str, float]) -> list[Any]:
    """A :class:`Stop` for each limit that can move. ``most_damping`` caps damping by coordinate, in N m s/rad."""
    stops = []
    for limit in limits_of(skeleton.body):
        stop = struct(Stop, angle=skeleton.follower(limit.coordinate), transition=limit.transition)
        stop.low, stop.high = limit.range
        stop.low_stiffness, stop.high_stiffness = limit.lower_stiffness, limit.upper_stiffness
        if stop.angle.column >= 0:
            stop.damping = min(limit.damping, most_damping.get(skeleton.columns[stop.angle.column], limit.damping))
            stops.append(stop)
    return stops


def bands_of(body: Body, tables: Tables) -> list[Any]:
    """A :class:`Band` for each ligament."""
    bands = []
    for ligament in body.ligaments:
        tension = tables.add(lambda ratio, each=ligament: each.force * each.curve(ratio), 0.0, 3.0, 1200)
        bands.append(struct(Band, rest_length=ligament.rest_length, tension=tension))
    return bands
