"""Standing, with the tips of the forefingers as the hands' sites."""

from collections.abc import Sequence

import torch
import warp as wp

from sinew.anatomy.kinematics import Array, transform
from sinew.anatomy.shoulder import SCAPULAR_PLANE
from sinew.behaviors.behavior import ease, eased
from sinew.behaviors.bones import BONES, FINGERS
from sinew.behaviors.standing import CENTER, FEET, HANDS, PELVIS, Standing
from sinew.control.motor.goals import GoalArrays
from sinew.control.motor.mechanics import Site, State
from sinew.control.state import BodyState
from sinew.launches import Launches
from sinew.muscle.tables import struct

wp.set_module_options({"enable_backward": False})

FEELING = 0.15
"""The seconds over which a hand's site follows its fingertip, whose joints no controller drives."""
PULL = 2000.0
"""The weight of a hand's goal."""
LOOSE = 0.05
"""The share of its weight that a working arm's posture keeps."""
CLEAR = 0.2
"""Before the trunk and the thighs a fingertip keeps this far ahead of the feet, in metres."""
GIVE = 0.02
"""A plan that ends within this of its goal is completed on arrival, in metres."""
ARRIVING, CLOSING = 0.1, 0.4
"""The seconds in which a hand's goal then takes hold, and the gap closes. A jerk would upset an outstretched arm."""
SAFE = {
    "root:pitch": (-0.03, 0.05),
    "root:roll": (-0.04, 0.04),
    "root:yaw": (-0.22, 0.22),
    "knee_angle": (0.1, 0.4),
    "flex_extension": (-0.13, 0.0),
    "lat_bending": (-0.06, 0.06),
    "axial_rotation": (-0.1, 0.1),
    "elv_angle": (-0.9, 2.0),
    "shoulder_elv": (0.18, 2.4),
    "shoulder_rot": (-1.0, 0.6),
    "elbow_flexion": (0.15, 2.15),
    "flexion": (-0.3, 0.3),
    "deviation": (-0.1, 0.2),
}
"""The ranges in which back and shoulders have strength to spare, in radians."""
OVERHEAD, ACROSS = (1.5, 1.85), 1.3
"""As a goal rises between these heights (m), the arm's plane keeps under this (rad), or the deltoid would fail."""
OUTWARDS = 0.6
"""A mended shoulder then also turns outwards, as a person's does, by these radians."""
WORKING = {"shoulder_elv": 0.6, "elbow_flexion": 0.8, "pro_sup": 0.9}
"""The posture that an arm in use keeps near, in radians."""
_RIGHT_HAND = HANDS.start


@wp.struct
class Move:
    """Each instance's move ``began`` at a time and ``lasts`` some seconds, and leads from one posture to another.

    ``used``, ``places`` and ``gap`` are for each hand, (N, 2). ``arms`` (2, D) marks each arm's coordinates, and
    ``easy`` (D,) holds the posture's usual weights.
    """

    began: wp.array[float]
    lasts: wp.array[float]
    start: wp.array2d[float]
    end: wp.array2d[float]
    used: wp.array2d[float]
    places: wp.array2d[wp.vec3]
    gap: wp.array2d[wp.vec3]
    arms: wp.array2d[float]
    easy: wp.array[float]


@wp.kernel
def _feel_tips(
    fingers: wp.array2d[wp.transform],
    pads: wp.array[wp.vec3],
    origins: wp.array[wp.vec3],
    headings: wp.array[float],
    actual: State,
    share: float,
    tips: wp.array2d[wp.vec3],
    points: wp.array2d[wp.vec3],
    aimed_points: wp.array2d[wp.vec3],
) -> None:
    """Find a fingertip, and move its hand's site the ``share`` of the way there in both models."""
    instance, side = wp.tid()
    site, finger = _RIGHT_HAND + side, fingers[instance, side]
    tip = wp.transform_get_translation(finger) - origins[instance] + wp.transform_vector(finger, pads[side])
    tip = wp.quat_rotate(wp.quat_from_axis_angle(wp.vec3(0.0, 0.0, 1.0), -headings[instance]), tip)
    off = wp.quat_rotate_inv(actual.rotation[instance, site], tip - actual.position[instance, site])
    tips[instance, side] = tip
    if wp.isfinite(off):
        points[instance, site] = points[instance, site] + share * off
    aimed_points[instance, site] = points[instance, site]


@wp.func
def _posture(move: Move, instance: int, column: int, share: float) -> float:
    return wp.lerp(move.start[instance, column], move.end[instance, column], share)


@wp.kernel
def _point(move: Move, time: wp.array[float], aimed: wp.array2d[wp.vec3], goals: GoalArrays) -> None:
    """Write a coordinate's goal. The first two items also write a hand's each, and the third the pelvis's."""
    instance, column = wp.tid()
    elapsed = time[instance] - move.began[instance]
    share, since = eased(elapsed / move.lasts[instance]), elapsed - move.lasts[instance]
    arrived = wp.vec2(move.used[instance, 0], move.used[instance, 1]) * eased(since / ARRIVING)
    working = wp.dot(arrived, wp.vec2(move.arms[0, column], move.arms[1, column]))
    goals.posture[instance, column] = _posture(move, instance, column, share)
    goals.posture_weight[instance, column] = move.easy[column] * wp.pow(LOOSE, working)
    if column < 2:
        site, place = _RIGHT_HAND + column, move.places[instance, column]
        if since <= 0.0:
            move.gap[instance, column] = place - aimed[instance, site]
        goals.position[instance, site] = place - move.gap[instance, column] * (1.0 - eased(since / CLOSING))
        for axis in range(3):
            goals.weight[instance, site][axis] = PULL * wp.pow(arrived[column], 4.0)
            goals.task_weight[instance, site][axis] = 30.0 * arrived[column]
    elif column == 2:
        yaw, pitch = _posture(move, instance, 3, share), _posture(move, instance, 4, share)
        goals.rotation[instance, PELVIS] = wp.quat_rpy(_posture(move, instance, 5, share), pitch, yaw)


class Pointing(Standing):
    """Call :meth:`reach` to begin a move, and :meth:`point` each step. The trunk leans only as far as it must.

    A move is planned whole and made joint by joint, which keeps the shoulder from its singular pose. Once a fingertip
    has arrived it is servoed to its goal.

    Attributes:
        tips: Where the simulation had the fingertips after the last step, from each instance's origin, (N, 2, 3).
        places: The goal of each, to be moved in place once it has arrived, (N, 2, 3).
    """

    def __init__(self, state: BodyState, origins: torch.Tensor, dt: float, controllers: str | None = None) -> None:
        super().__init__(state, origins, dt, controllers)
        links = [self.state.rig.link_of(bone) for bone in FINGERS]
        self._fingers = torch.tensor([state.links[link] for link in links], device=state.device)
        self._finger_poses = self.zeros(2, 7)
        pads = self.tensor([self._tip(bone) - link.origin for bone, link in zip(FINGERS, links, strict=True)])
        self._straight, self.tips = self.actual.points[0, HANDS].clone(), self.zeros(2, 3)
        self._from, self._to = self.goals.posture.clone(), self.goals.posture.clone()
        self._began, self._lasts, self._used, self.places = self.zeros(), self.zeros(), self.zeros(2), self.zeros(2, 3)
        self._gap, self._arms = self.zeros(2, 3), torch.zeros(2, len(self.controller.columns), device=state.device)
        for name in ("elv_angle", "shoulder_elv", "shoulder_rot", "elbow_flexion"):
            self._arms[[0, 1], self.both(name)] = 1.0
        for name, ends in SAFE.items():
            self.keep_within(name, *ends)
        self.easy["weight"][CENTER] *= 5
        self.easy["weight"][FEET] *= 3

        aim, count = self.controller.ik.aim, state.count
        vectors = pads, origins, self.tips, self.actual.points, aim.points, self.places, self._gap
        pads, origin, *felt, places, gap = (wp.from_torch(each, wp.vec3) for each in vectors)
        inputs = [
            wp.from_torch(self._finger_poses, wp.transform),
            pads,
            origin,
            wp.from_torch(self.controller.headings),
        ]
        inputs += [self.actual.state, dt / FEELING, *felt]
        self._feeling = Launches(state.device).add(_feel_tips, (count, 2), inputs)
        tensors = {"began": self._began, "lasts": self._lasts, "start": self._from, "end": self._to}
        tensors |= {"used": self._used, "arms": self._arms, "easy": self.easy["posture_weight"]}
        move = struct(Move, places=places, gap=gap, **{name: wp.from_torch(each) for name, each in tensors.items()})
        inputs = [move, wp.from_torch(self.time), aim.state.position, self.goals.arrays()]
        self._pointing = Launches(state.device).add(_point, self._from.shape, inputs)

    def _tip(self, bone: str) -> Array:
        pad = self.body.bones[self.body.bone_index[bone]].contacts[-1]
        return transform(self.placement(bone), pad.position)

    def sites(self) -> Sequence[Site]:
        hands = [self.site_at(hand, self._tip(finger)) for hand, finger in zip(BONES[5:], FINGERS, strict=True)]
        others = super().sites()
        return [*others[: HANDS.start], *hands, *others[HANDS.stop :]]

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        self._from[instances] = self._to[instances] = self.easy["posture"]
        self._began[instances], self._lasts[instances], self._used[instances] = 0.0, 1.0, 0.0
        self.actual.points[instances, HANDS] = self.controller.ik.aim.points[instances, HANDS] = self._straight

    def sense(self) -> None:
        super().sense()
        torch.index_select(self.state.link_poses(), 1, self._fingers, out=self._finger_poses)
        self._feeling.run()

    def reach(self, instances: torch.Tensor, places: torch.Tensor, used: torch.Tensor, seconds: float) -> torch.Tensor:
        """Begin to move K instances' ``used`` (K, 2) fingertips to ``places`` (K, 2, 3), and to let the others hang.

        Returns how far short of each place the nearest safe pose falls, in metres, (K, 2).
        """
        goals, posture, used = self.goals, self.easy["posture"].repeat(len(instances), 1), used.float()
        clear = places.clone()
        beside = (places[..., 1].abs() - 0.25) / 0.1
        clear[..., 0] = places[..., 0].maximum(CLEAR * (1 - beside.clamp(0.0, 1.0)))
        # The arm rises in the plane of its goal, which keeps the elbow low and away from the ribs.
        plane = torch.atan2(clear[..., 0] + 0.1, self.tensor([-1.0, 1.0]) * clear[..., 1] - 0.1).clamp(0.0, 2.0)
        with self.polar(posture):
            for name, angle in (WORKING | {"elv_angle": plane}).items():
                posture[:, self.both(name)] += used * (angle - posture[:, self.both(name)])
        self._from[instances], self._to[instances] = self.controller.ik.aim.pose[instances], posture
        self.places[instances] = places
        if used.any():
            high = used * ease((places[..., 2] - OVERHEAD[0]) / (OVERHEAD[1] - OVERHEAD[0]))
            posture[:, self.both("shoulder_rot")] -= OUTWARDS * high * self._crossed
            widest, across = self.easy["high"][self.both("elv_angle")], ACROSS - SCAPULAR_PLANE * self._crossed
            goals.high[instances[:, None], self.both("elv_angle")] = widest + high * (across - widest)
            goals.posture[instances], goals.position[instances, HANDS] = posture, clear
            goals.weight[instances, HANDS, :3] = PULL * used[..., None]
            goals.rotation[instances, PELVIS] = self.easy["rotation"][PELVIS]
            goals.posture_weight[instances] = self.easy["posture_weight"] * LOOSE ** (used @ self._arms)
            pose, reached = self.controller.ik.solve()
            self._to[instances], self.places[instances] = pose[instances], reached[instances, HANDS]
        self._began[instances], self._lasts[instances], self._used[instances] = self.time[instances], seconds, used
        short = (self.places[instances] - places).norm(dim=2) * used
        self.places[instances] = torch.where(short[..., None] < GIVE, places, self.places[instances])
        self._used[instances] *= short < GIVE
        return short

    def point(self) -> None:
        """Write the posture's and the hands' goals."""
        self._pointing.run()
