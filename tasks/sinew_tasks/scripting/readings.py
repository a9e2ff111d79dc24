"""What can be read of one human of a world."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import torch
from numpy.typing import ArrayLike

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.rig.articulation import Link
from sinew.anatomy.rig.contact.segments import lineage
from sinew.anatomy.shoulder import CROSSED, POLAR, to_polar
from sinew.anatomy.sides import feet
from sinew.errors import SinewError, closest
from sinew.motion.gait.footing import soles
from sinew.motion.gait.pressure import share_load
from sinew.muscle.joint_pulls import JointPull
from sinew.rotations import rotate
from sinew_tasks.rollout.body import SimulatedBody

Values = ArrayLike | torch.Tensor
SIDES = {None: None, "right": 0, "r": 0, "left": 1, "l": 1}
RIGID = 1e6
"""The stiffness that a sole with none is taken to have, in N/m."""


class Readings:
    """Every read is a fresh tensor with a row for each of N copies, in SI units and the stage's axes.

    Args:
        floor: Gives the heights (N, K) of the floor under points (N, K, 3) of the stage.

    Attributes:
        muscles: The names of its M muscles.
        coordinates: The names of its joints' coordinates.
        bones: The names of its simulated bones.
    """

    def __init__(self, name: str, body: SimulatedBody, floor: Callable[[torch.Tensor], torch.Tensor]) -> None:
        self._name, self._body, self._origins = name, body, body.scene.env_origins
        self._actuator, self._rig, rig = body.muscles, body.whole, body.whole
        self._floor, self._pulls = floor, cache(self._new_pull)
        self._forces: dict[str, torch.Tensor] = {}
        self._sensed = [rig.link_of(bone) for bone in body.touching]
        self._joints = {joint.coordinate.name: joint for joint in rig.joints}
        self.muscles: list[str] = list(rig.body.muscle_names)
        self.coordinates: list[str] = list(self._actuator.coordinates)
        self.bones: list[str] = [bone for link in rig.links for bone in link.bones]

    def activation(self, muscle: str | None = None) -> torch.Tensor:
        """From 0 to 1, (N,); with no name, every muscle's, (N, M)."""
        return self._of_muscle(self._actuator.activation, muscle)

    def excitation(self, muscle: str | None = None) -> torch.Tensor:
        """What the muscle is told, from 0 to 1, (N,) or (N, M)."""
        return self._of_muscle(self._actuator.excitation, muscle).clamp(0.0, 1.0)

    def force(self, muscle: str | None = None) -> torch.Tensor:
        """Along the tendon, in newtons, (N,) or (N, M)."""
        return self._of_muscle(self._actuator.force, muscle)

    def fiber_length(self, muscle: str | None = None) -> torch.Tensor:
        """Over the optimal length, (N,) or (N, M)."""
        return self._of_muscle(self._actuator.fiber_length, muscle)

    def fiber_speed(self, muscle: str | None = None) -> torch.Tensor:
        """Over the maximum contraction velocity, and negative when shortening, (N,) or (N, M)."""
        return self._of_muscle(self._actuator.fiber_speed, muscle)

    def metabolic_power(self, muscle: str | None = None) -> torch.Tensor:
        """One muscle's heat and work, or else the whole body's gross rate, in watts, (N,)."""
        each = self._body.metabolism.power(*self._body.muscle_state())
        return each.sum(dim=1) + self._body.metabolism.basal if muscle is None else self._of_muscle(each, muscle)

    def moment(self, coordinate: str) -> torch.Tensor:
        """The muscles' net moment about a coordinate, in N m, (N,)."""
        arms = self._actuator.moment_arms()[..., self._column(coordinate)]
        return (self._actuator.force * self._tensor(arms)).sum(dim=1)

    def angle(self, coordinate: str) -> torch.Tensor:
        """A coordinate's value, with the source model's sign, in radians or metres, (N,)."""
        if self.coordinates[self._column(coordinate)] != coordinate:
            return to_polar(*(self.angle(coordinate.replace(POLAR[0], name)) for name in CROSSED), xp=torch)[0]
        return self._of_joint(self._body.robot.data.joint_pos.torch, coordinate)

    def speed(self, coordinate: str) -> torch.Tensor:
        """A coordinate's rate of change, (N,)."""
        return self._of_joint(self._body.robot.data.joint_vel.torch, coordinate)

    def position(self, bone: str) -> torch.Tensor:
        """The origin of a bone's frame, in metres, (N, 3)."""
        link = self._link(bone)
        pose = self._body.link_poses()[:, self._body.links[link]]
        return pose[:, :3] + rotate(pose[:, 3:], self._tensor(link.bones[bone][:3, 3])) - self._origins

    def contact_force(self, bone: str | None = None) -> torch.Tensor:
        """The force, friction included, of all that touches a bone, or else the whole body, in newtons, (N, 3).

        Bones that are welded together are sensed as one. Of those that have contact shapes, the first in ``bones``
        gets the whole force. The others get none, so that the bones' forces add up to the body's.
        """
        if bone is None:
            return self._body.contact_forces().sum(dim=1)
        self._link(bone)
        own = [at for at, each in enumerate(self._body.touching) if each == bone]
        return self._body.contact_forces()[:, own].sum(dim=1)

    def ground_force(self, side: str | None = None) -> torch.Tensor:
        """That on the ``left`` or the ``right`` foot, or on both, in newtons, (N, 3)."""
        return self._foot_forces()[:, self._sides(side)].sum(dim=1)

    def center_of_pressure(self, side: str | None = None) -> torch.Tensor:
        """The point of the floor at which that force acts, in metres, (N, 3). It is NaN with no load."""
        sides, links, centers, radii, stiffness = zip(*soles(self._body.rig), strict=True)
        poses = self._body.link_poses()[:, [self._body.links[link] for link in links]]
        points = poses[..., :3] + rotate(poses[..., 3:], self._tensor(np.array(centers))) - self._origins[:, None]
        floor, own = self._floor(points), self._tensor(np.equal.outer([0, 1], sides))
        heights, springs = (
            points[..., 2] - self._tensor(radii) - floor,
            own * self._tensor([each or RIGID for each in stiffness]),
        )
        loads = share_load(self._foot_forces()[..., 2], heights[:, None], springs)[:, self._sides(side)].sum(dim=1)
        points[..., 2] = floor
        return (loads[..., None] * points).sum(dim=1) / loads.sum(dim=1, keepdim=True)

    def joint_force(self, bone: str) -> torch.Tensor:
        """The force on a bone from the one that it hangs from, with the muscles' part, in newtons, (N, 3).

        So ``femur_r`` gives the right hip's contact force. What a worn device bears across the joint counts too.
        """
        link, body, data = self._link(bone), self._body, self._body.robot.data
        if link is self._rig.links[0] or bone != next(iter(link.bones)):
            raise SinewError(f"{self._name}: {bone} has no joint of its own that moves.")
        beyond = [each for each, line in lineage(self._rig).items() if link in line]
        numbers = [body.links[each] for each in beyond]
        needed = data.body_com_lin_acc_w.torch[:, numbers] + self._tensor((0.0, 0.0, GRAVITY))
        force = (data.body_mass.torch[:, numbers, None] * needed).sum(dim=1)
        force -= body.contact_forces()[:, [at for at, each in enumerate(self._sensed) if each in beyond]].sum(dim=1)
        force -= sum(each for name, each in self._forces.items() if self._rig.link_of(name) in beyond)
        pose = self._actuator.read(data.joint_pos.torch, data.joint_vel.torch)[0]
        pull = self._pulls(bone).force(pose, self._actuator.tension) @ self._tensor(link.bones[bone][:3, :3].T.copy())
        return force - rotate(body.link_poses()[:, body.links[link], 3:], pull)

    def _new_pull(self, bone: str) -> JointPull:
        return JointPull(self._rig.body, bone, self.coordinates, self._body.count, self._body.device)

    def _sides(self, side: str | None) -> slice:
        if not isinstance(side, str | None) or side not in SIDES:
            raise SinewError(f"{self._name}: {side!r} is no side. Use left, right or None.")
        return slice(None) if (at := SIDES[side]) is None else slice(at, at + 1)

    def _foot_forces(self) -> torch.Tensor:
        """Right and left, (N, 2, 3)."""
        return (
            self._tensor([[link in side for link in self._body.sensed] for side in feet(self._body.rig)])
            @ self._body.contact_forces()
        )

    def _index(self, kind: str, name: str, known: Sequence[str]) -> int:
        if name not in known:
            raise SinewError(f"{self._name}: no {kind} {name}.{closest(str(name), known)}")
        return known.index(name)

    def _column(self, coordinate: str) -> int:
        """A mended shoulder's swing across also goes by the name of the plane of elevation that it replaced."""
        crossed = str(coordinate).replace(POLAR[0], CROSSED[0])
        return self._index("coordinate", crossed if crossed in self.coordinates else coordinate, self.coordinates)

    def _link(self, bone: str) -> Link:
        self._index("bone", bone, self.bones)
        return self._rig.link_of(bone)

    def _tensor(self, values: Values) -> torch.Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self._origins.device)

    def _values(self, what: str, values: Values, *shape: int) -> torch.Tensor:
        shape = (len(self._origins), *shape)
        try:
            checked = self._tensor(values).detach().expand(shape).clone()
        except (TypeError, ValueError, RuntimeError):
            raise SinewError(f"{self._name}: the {what} must be numbers that fit the shape {shape}.") from None
        if not checked.isfinite().all():
            raise SinewError(f"{self._name}: the {what} must be finite.")
        return checked

    def _of_muscle(self, values: torch.Tensor, muscle: str | None) -> torch.Tensor:
        return (values if muscle is None else values[:, self._index("muscle", muscle, self.muscles)]).clone()

    def _of_joint(self, values: torch.Tensor, coordinate: str) -> torch.Tensor:
        column = self._column(coordinate)
        return values[:, column] / self._joints[self.coordinates[column]].pin.scale
