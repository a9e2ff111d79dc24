"""An easy stance, balanced over both feet."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np
import torch
import warp as wp
from numpy.typing import ArrayLike

from sinew.anatomy.body import NO_ROTATION
from sinew.anatomy.kinematics import Array, frame, transform
from sinew.anatomy.rig.contact.solids import Solid
from sinew.anatomy.shoulder import CROSSED, POLAR, from_polar, to_polar
from sinew.behaviors.behavior import Behavior
from sinew.behaviors.bones import BONES
from sinew.control.motor.mechanics import Site
from sinew.control.reflex.fingers import FingerReflex
from sinew.control.state import BodyState
from sinew.launches import Launches
from sinew.rotations import from_euler, yaw_and_pitch

wp.set_module_options({"enable_backward": False})

CENTER, PELVIS, CHEST, HEAD = range(4)
FEET, HANDS = slice(4, 6), slice(6, 8)
"""Sites. A pair is right and then left."""
_RIGHT_FOOT, _LEFT_FOOT = FEET.start, FEET.start + 1

POSTURE = {
    "hip_flexion": (0.1, 0.3),
    "hip_adduction": (0.0, 0.3),
    "hip_rotation": (0.0, 0.3),
    "knee_angle": (0.15, 10.0),
    "ankle_angle": (0.05, 0.3),
    "subtalar_angle": (0.0, 0.3),
    "flex_extension": (-0.03, 60.0),
    "lat_bending": (0.0, 60.0),
    "axial_rotation": (0.0, 15.0),
    "pitch1": (0.0, 2.0),
    "roll1": (0.0, 10.0),
    "yaw1": (0.0, 1.3),
    "elv_angle": (0.4, 10.0),
    "shoulder_elv": (0.2, 10.0),
    "shoulder_rot": (0.0, 10.0),
    "elbow_flexion": (0.22, 10.0),
    "pro_sup": (0.2, 5.0),
    "deviation": (0.0, 5.0),
    "flexion": (0.0, 5.0),
}
"""Each coordinate's easy angle in radians, on either side, and the weight of keeping to it."""
LEAST = {"knee_angle": 0.1, "shoulder_elv": 0.18, "elbow_flexion": 0.15}
"""Short of these a limb is nearly straight, or the shoulder cannot turn its plane of elevation."""
BEHIND = -0.5
"""The least elevation of a shoulder that can pass through the hanging pose, in radians."""
MARGIN = 0.02
"""Kept from the joints' stops, in radians."""
STANCE, TOE_OUT = 0.11, 0.12
"""Each foot's distance from the midline in metres, and its turn outwards in radians."""
LOOK = 0.75
"""The most by which the head turns or nods to look at something, in radians."""
BALANCE = (22.0, 9.0)
"""The stiffness (1/s^2) and damping (1/s) with which the centre of mass is kept over the feet."""


@wp.kernel
def _watch(position: wp.array2d[wp.vec3], down: wp.array[bool]) -> None:
    instance = wp.tid()
    center = position[instance, CENTER] - 0.5 * (position[instance, _RIGHT_FOOT] + position[instance, _LEFT_FOOT])
    if not (center[2] > 0.5 and wp.length(wp.vec2(center[0], center[1])) < 0.5):
        down[instance] = True


@wp.kernel
def _keep_footing(time: wp.array[float], position: wp.array2d[wp.vec3], dt: float, goal: wp.array2d[wp.vec3]) -> None:
    """Let the goals of the feet follow them if they slip, and keep that of the centre of mass between them."""
    instance = wp.tid()
    if time[instance] > 0.0:
        for foot in range(_RIGHT_FOOT, _LEFT_FOOT + 1):
            slipped = position[instance, foot] - goal[instance, foot]
            goal[instance, foot] = goal[instance, foot] + 3.0 * dt * wp.vec3(slipped[0], slipped[1], 0.0)
    goal[instance, CENTER] = 0.5 * (goal[instance, _RIGHT_FOOT] + goal[instance, _LEFT_FOOT])


class Standing(Behavior):
    """Stands still. A subclass changes the goals in :meth:`plan`, and each episode starts from those in ``easy``.

    Attributes:
        widest: The least and the most that each coordinate is aimed at, before :meth:`keep_within`, each (D,).
    """

    def __init__(self, state: BodyState, origins: torch.Tensor, dt: float, controllers: str | None = None) -> None:
        super().__init__(state, origins, dt, controllers)
        goals = self.goals
        goals.low += MARGIN
        goals.high -= MARGIN
        self._crossed = f"{CROSSED[0]}_r" in self.controller.columns
        for name, least in LEAST.items():
            goals.low[:, self.both(name)] = BEHIND if self._crossed and name == "shoulder_elv" else least
        for name, (angle, weight) in POSTURE.items():
            goals.posture[:, self.both(name)], goals.posture_weight[:, self.both(name)] = angle, weight
        self.own_shoulders(goals.posture)
        goals.position[:, FEET] = self.tensor([(0.0, -STANCE, 0.0), (0.0, STANCE, 0.0)])
        goals.rotation[:, FEET] = from_euler(self.tensor([(-TOE_OUT, 0.0, 0.0), (TOE_OUT, 0.0, 0.0)]))
        goals.weight[:, CENTER, :2], goals.weight[:, PELVIS, 3:], goals.weight[:, HEAD, 3:] = 2e4, 40.0, 20.0
        goals.weight[:, FEET, :3], goals.weight[:, FEET, 3:], goals.load[:, FEET] = 5e4, 2e3, 0.5
        goals.task_weight[:, CENTER, :3], goals.task_weight[:, [PELVIS, CHEST], 3:] = 300.0, 3.0
        goals.task_weight[:, FEET, :3], goals.task_weight[:, FEET, 3:] = 1000.0, 30.0
        goals.stiffness[:, CENTER], goals.damping[:, CENTER] = BALANCE
        goals.stiffness[:, CENTER, 2], goals.damping[:, CENTER, 2] = 80.0, 16.0
        goals.stiffness[:, PELVIS : CHEST + 1], goals.damping[:, PELVIS : CHEST + 1] = 150.0, 22.0
        goals.stiffness[:, FEET], goals.damping[:, FEET] = 0.0, 15.0
        self.easy = {name: each[0].clone() for name, each in vars(goals).items()}
        self.widest = goals.low[0].clone(), goals.high[0].clone()
        self._down, self.fingers = self.zeros().bool(), FingerReflex(state, self.controller)
        position, device = self.actual.state.position, state.device
        self._watching = Launches(device).add(_watch, state.count, [position, wp.from_torch(self._down)])
        footing = [wp.from_torch(self.time), position, dt, goals.arrays().position]
        self._footing = Launches(device).add(_keep_footing, state.count, footing)

    def both(self, name: str) -> list[int]:
        """The places of a coordinate, or of its right and left, as far as the body has them.

        ``elv_angle`` also names the coordinate that a mended shoulder has in its place.
        """
        name = name.replace(POLAR[0], CROSSED[0]) if self._crossed else name
        return self.column(*(each for each in (name, f"{name}_r", f"{name}_l") if each in self.controller.columns))

    def own_shoulders(self, posture: torch.Tensor) -> None:
        """Turn the shoulders' plane, elevation and rotation in ``posture`` (..., D) into the body's own angles."""
        self._convert(posture, from_polar)

    @contextmanager
    def polar(self, posture: torch.Tensor) -> Iterator[None]:
        """Inside this, the shoulders in ``posture`` (..., D) are given by plane, elevation and rotation."""
        self._convert(posture, to_polar)
        yield
        self.own_shoulders(posture)

    def _convert(self, posture: torch.Tensor, conversion: Callable[..., tuple[torch.Tensor, ...]]) -> None:
        if self._crossed:
            angles = posture.index_select(-1, self._shoulder_columns).chunk(3, dim=-1)
            posture.index_copy_(-1, self._shoulder_columns, torch.cat(conversion(*angles, torch), dim=-1))

    @cached_property
    def _shoulder_columns(self) -> torch.Tensor:
        return torch.tensor([place for name in POLAR for place in self.both(name)], device=self.state.device)

    def keep_within(self, name: str, low: float, high: float) -> None:
        """Narrow the range in which a coordinate, on either side, is aimed from the next episode on.

        Of a shoulder's polar ranges, a mended one keeps only the greatest elevation.
        """
        if self._crossed and name in POLAR:
            low, high = (BEHIND, high) if name == "shoulder_elv" else (-1.2, 1.2)
        self.easy["low"][self.both(name)], self.easy["high"][self.both(name)] = low, high

    @cached_property
    def soles(self) -> list[Array]:
        """The lowest points (K, 3) of each heel bone's spheres and capsules, with every joint at 0, in metres."""
        found = []
        for name in BONES[3:5]:
            shapes = self.body.bones[self.body.bone_index[name]].contacts
            solids = [Solid.of(each, self.placement(name)) for each in shapes if each.shape in ("sphere", "capsule")]
            found.append(np.unique(np.vstack([each.points - [0, 0, each.radius] for each in solids]), axis=0))
        return found

    def placement(self, bone: str) -> Array:
        """A bone's frame (4, 4) with every joint at 0."""
        link = self.state.rig.link_of(bone)
        return frame(link.origin, NO_ROTATION) @ link.bones[bone]

    def site_at(self, bone: str, point: ArrayLike) -> Site:
        """The site on a bone that lies at ``point`` (3,) with every joint at 0."""
        return Site(bone, tuple(transform(np.linalg.inv(self.placement(bone)), point).tolist()))

    def sites(self) -> Sequence[Site]:
        feet = [self.site_at(bone, sole.mean(axis=0)) for bone, sole in zip(BONES[3:5], self.soles, strict=True)]
        return [Site(), *map(Site, BONES[:3]), *feet, *map(Site, BONES[5:])]

    def supports(self) -> Mapping[int, Array]:
        return {FEET.start + side: sole - sole.mean(axis=0) for side, sole in enumerate(self.soles)}

    def resample(self, instances: torch.Tensor) -> None:
        for name, values in self.easy.items():
            getattr(self.goals, name)[instances] = values
        self._down[instances] = False

    def plan(self) -> None:
        self._footing.run()

    def look_at(self, point: torch.Tensor, share: torch.Tensor | float = 1.0) -> None:
        """Turn the head the ``share`` (N, 1) of the way to face ``point`` (N, 3), or its mirror image if behind."""
        way = point - self.controller.ik.aim.position[:, HEAD]
        angles = yaw_and_pitch(torch.cat([way[:, :1].abs(), way[:, 1:]], dim=1))
        self.goals.rotation[:, HEAD] = from_euler((share * angles).clamp(-LOOK, LOOK))

    def fallen(self) -> torch.Tensor:
        """The centre of mass is, or was, under half a metre high or half a metre from the feet."""
        return self._down.clone()

    def sense(self) -> None:
        super().sense()
        self.fingers.step()
        self._watching.run()
