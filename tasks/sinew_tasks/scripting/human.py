"""One human of a world: its muscles, its loads, and what can be read of it."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

from sinew.anatomy.kinematics import Array, frame, position_and_rotation, transform
from sinew.anatomy.rig.articulation import place_root, root_frames
from sinew.errors import SinewError, closest
from sinew.motion.recording import Recording
from sinew.rotations import rotate
from sinew_tasks.locomotion.settings import WalkSettings

if TYPE_CHECKING:
    from sinew_tasks.scripting.walker import Walker


class Human:
    """The same human in each of a world's N copies.

    Every read is a fresh tensor, in SI units and the stage's axes. Every input is one value for all copies or a
    value for each, and holds until it is set again.

    Attributes:
        muscles: The names of its M muscles.
        coordinates: The names of its joints' coordinates.
        bones: The names of its simulated bones.
    """

    def __init__(self, name: str, sim: Any, robot: Any, sensor: Any, place: Array, origins: torch.Tensor) -> None:
        self._name, self._sim, self._robot, self._sensor = name, sim, robot, sensor
        self._place, self._origins, self._actuator = place, origins, robot.actuators["muscles"]
        self._rig = rig = self._actuator.rig
        self._links = {link: robot.body_names.index(name) for link, name in self._actuator.links.items()}
        self._joints = {joint.coordinate.name: joint for joint in rig.joints}
        self.muscles: list[str] = list(rig.body.muscle_names)
        self.coordinates: list[str] = list(self._actuator.coordinates)
        self.bones: list[str] = [bone for link in rig.links for bone in link.bones]
        self._forces: dict[str, torch.Tensor] = {}
        self._torques: dict[str, torch.Tensor] = {}
        self._walker: Walker | None = None
        self._policy: Path | None = None
        self._frames: list[list[Array]] = []
        self._times: list[float] = []

    def excite(self, excitations: Any) -> None:
        """Excite muscles from 0 to 1: some by name, as in ``{"soleus_r": 0.5}``, or all, (M,) or (N, M).

        This takes the muscles back from a policy.
        """
        wanted = self._actuator.excitation.clone()
        if isinstance(excitations, Mapping):
            for muscle, level in excitations.items():
                wanted[:, self._index("muscle", muscle, self.muscles)] = self._values(f"excitation of {muscle}", level)
        else:
            wanted = self._values("excitations", excitations, len(self.muscles))
        self._actuator.excitation[:], self._walker = wanted.clamp(0.0, 1.0), None

    def walk(self, speed: float = 1.3, turn: float = 0.0, policy: str | Path | None = None) -> None:
        """Walk at ``speed`` m/s, turning left at ``turn`` rad/s, by the shipped ``policy`` or the one in a file.

        A human who is not walking starts in mid-stride, where the stage put it. One who is changes only its goal.
        """
        from sinew_tasks.locomotion.policy import load_walk_policy
        from sinew_tasks.scripting.walker import Walker

        try:
            WalkSettings(speed=speed, turn=turn)
        except SinewError as error:
            raise SinewError(f"{self._name}: {str(error).removeprefix('--')}") from None
        file = None if policy is None else Path(policy)
        if self._walker and file in (None, self._policy):
            return self._walker.set_goal(speed, turn)
        loaded, heading = load_walk_policy(file, self._rig.body), math.atan2(self._place[1, 0], self._place[0, 0])
        self._walker = Walker(self._sim, self._robot, self._sensor, loaded, self._place[2, 3], heading)
        self._walker.set_goal(speed, turn)
        self._policy = file
        self._restart()

    def apply_torque(self, coordinate: str, torque: Any) -> None:
        """Turn a joint from outside, as a worn device does: equal and opposite torques on its two sides, in N m."""
        self._index("coordinate", coordinate, self.coordinates)
        if not self._joints[coordinate].pin.angular:
            raise SinewError(f"{self._name}: {coordinate} slides. Use apply_force.")
        self._torques[coordinate] = self._values(f"torque on {coordinate}", torque)

    def apply_force(self, bone: str, force: Any) -> None:
        """Push a bone at its centre of mass with ``force`` (3,) or (N, 3), in newtons."""
        self._link(bone)
        self._forces[bone] = self._values(f"force on {bone}", force, 3)

    def activation(self, muscle: str | None = None) -> torch.Tensor:
        """From 0 to 1, (N,); with no name, every muscle's, (N, M)."""
        return self._of_muscle(self._actuator.activation, muscle)

    def force(self, muscle: str | None = None) -> torch.Tensor:
        """Along the tendon, in newtons, (N,) or (N, M)."""
        return self._of_muscle(self._actuator.force, muscle)

    def fiber_length(self, muscle: str | None = None) -> torch.Tensor:
        """Over the optimal length, (N,) or (N, M)."""
        return self._of_muscle(self._actuator.fiber_length, muscle)

    def moment(self, coordinate: str) -> torch.Tensor:
        """The muscles' net moment about a coordinate, in N m, (N,)."""
        arms = self._actuator.moment_arms()[..., self._index("coordinate", coordinate, self.coordinates)]
        return (self._actuator.force * self._tensor(arms)).sum(dim=1)

    def angle(self, coordinate: str) -> torch.Tensor:
        """A coordinate's value, with the source model's sign, in radians or metres, (N,)."""
        return self._of_joint(self._robot.data.joint_pos, coordinate)

    def speed(self, coordinate: str) -> torch.Tensor:
        """A coordinate's rate of change, (N,)."""
        return self._of_joint(self._robot.data.joint_vel, coordinate)

    def position(self, bone: str) -> torch.Tensor:
        """The origin of a bone's frame, in metres, (N, 3)."""
        link = self._link(bone)
        pose = self._robot.data.body_link_pose_w.torch[:, self._links[link]]
        return pose[:, :3] + rotate(pose[:, 3:], self._tensor(link.bones[bone][:3, 3])) - self._origins

    def contact_force(self, bone: str | None = None) -> torch.Tensor:
        """The normal force of all that touches a bone, and any welded to it, or else the whole body, in N, (N, 3)."""
        name = None if bone is None else self._actuator.links[self._link(bone)]
        if self._sensor is None:
            return torch.zeros_like(self._origins)
        touched = [index for index, each in enumerate(self._sensor.body_names) if name in (None, each)]
        return self._sensor.data.net_forces_w.torch[:, touched].sum(dim=1)

    def save(self, path: str | Path) -> None:
        """Write its motion since the last reset, as `sinew walk -o` would. The world must be recording."""
        from sinew.render.outputs import save_recording

        if len(self._times) < 2:
            raise SinewError(f"{path}: nothing is recorded. Use open_world(record=True), and step the world.")
        rig, origins = self._rig, self._origins.cpu().numpy() + self._place[:3, 3]
        roots, joints, activations, forces = map(np.stack, zip(*self._frames, strict=True))
        poses = np.tile(rig.body.default_pose, (*roots.shape[:2], 1))
        rig.place_joints(poses, joints[..., [self.coordinates.index(name) for name in self._joints]])
        place_root(rig, poses, frame(roots[..., :3] - origins, roots[..., 3:]))
        save_recording(Recording(rig.body, np.array(self._times), poses, activations, forces, origins), path)

    def _index(self, kind: str, name: str, known: Sequence[str]) -> int:
        if name not in known:
            raise SinewError(f"{self._name}: no {kind} {name}.{closest(str(name), known)}")
        return known.index(name)

    def _link(self, bone: str) -> Any:
        self._index("bone", bone, self.bones)
        return self._rig.link_of(bone)

    def _tensor(self, values: Any) -> torch.Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self._origins.device)

    def _values(self, what: str, values: Any, *shape: int) -> torch.Tensor:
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

    def _of_joint(self, values: Any, coordinate: str) -> torch.Tensor:
        column = self._index("coordinate", coordinate, self.coordinates)
        return values.torch[:, column] / self._joints[coordinate].pin.scale

    def _reset(self) -> None:
        self._forces, self._torques, self._frames, self._times = {}, {}, [], []
        self._restart()

    def _restart(self) -> None:
        """Start in the default pose or in mid-stride, and carry that to the human's place in the stage."""
        robot, rig, count = self._robot, self._rig, len(self._origins)
        robot.reset()
        root, motion = root_frames(rig, rig.body.default_pose[None].repeat(count, 0)), np.zeros((count, 2, 3))
        if self._walker:
            self._walker.start()
            if not robot.is_fixed_base:
                pose = robot.data.root_link_pose_w.torch.cpu().numpy()
                root = frame(pose[:, :3], pose[:, 3:])
                motion = robot.data.root_link_vel_w.torch.cpu().numpy().reshape(count, 2, 3)
        else:
            rest = robot.data.default_joint_pos.torch
            robot.write_joint_state_to_sim_index(position=rest, velocity=torch.zeros_like(rest))
        if not robot.is_fixed_base:
            position, rotation = map(self._tensor, position_and_rotation(self._place @ root))
            velocity = self._tensor(motion @ self._place[:3, :3].T).flatten(1)
            robot.write_root_link_pose_to_sim_index(root_pose=torch.cat([position + self._origins, rotation], dim=1))
            robot.write_root_link_velocity_to_sim_index(root_velocity=velocity)
        self._sim.forward()

    def _lever(self, bone: str) -> torch.Tensor:
        """From where the simulator applies a force to the bone's centre of mass, in its link's axes, (3,)."""
        link, body = self._rig.link_of(bone), self._rig.body
        center = transform(link.bones[bone], body.bones[body.bone_index[bone]].center_of_mass)
        # Isaac Lab promises the link's centre of mass, but its ovphysx back end uses the link's origin.
        at_origin = "ovphysx" in self._sim.physics_manager.__name__.lower()
        return self._tensor(center if at_origin else center - self._rig.mass_properties(link)[1])

    def _before_physics(self) -> None:
        if self._walker:
            self._walker.before_physics()
        add = self._robot.instantaneous_wrench_composer.add_forces_and_torques_index
        for bone, force in self._forces.items():
            link = self._links[self._rig.link_of(bone)]
            lever = rotate(self._robot.data.body_link_pose_w.torch[:, link, 3:], self._lever(bone))
            add(forces=force[:, None], torques=lever.cross(force, dim=1)[:, None], body_ids=[link], is_global=True)
        for coordinate, torque in self._torques.items():
            joint = self._joints[coordinate]
            # Links share their axes at rest, so a hinge has the same direction in both of its links.
            axes = self._tensor(np.outer([1, -1], joint.pin.direction) / joint.pin.scale)
            add(torques=torque[:, None, None] * axes, body_ids=[self._links[joint.child], self._links[joint.parent]])

    def _after_physics(self) -> None:
        if self._walker:
            self._walker.after_physics()

    def _record(self, time: float) -> None:
        data, muscles = self._robot.data, self._actuator
        state = data.root_link_pose_w.torch, data.joint_pos.torch, muscles.activation, muscles.force
        self._frames.append([each.cpu().numpy().copy() for each in state])
        self._times.append(time)
