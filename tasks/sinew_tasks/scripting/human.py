"""One human of a world: its muscles, its loads and its recording."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import torch

from sinew.anatomy.body import NO_ROTATION
from sinew.anatomy.kinematics import Array, transform
from sinew.errors import SinewError
from sinew.motion.recording import Recording
from sinew.motion.scene.props import SKULL, Face
from sinew.rotations import rotate
from sinew_tasks.rollout.body import SimulatedBody
from sinew_tasks.rollout.recorder import Recorder
from sinew_tasks.scripting.readings import Values
from sinew_tasks.scripting.targets import Targets
from sinew_tasks.scripting.verbs import Verbs

STEPS_A_FRAME = 5
"""A recording keeps every fifth physics step."""


class Human(Verbs):
    """The same human in each of a world's N copies.

    Every input is one value for all copies or a value for each, and holds until it is set again.

    Attributes:
        drives: The names of the drives of what it wears.
    """

    def __init__(self, name: str, body: SimulatedBody, places: Array, targets: Targets) -> None:
        super().__init__(name, body, places, targets)
        self.drives: list[str] = list(self._actuator.drives)
        self._expressive, self._head = False, None
        self._pushed: set[str] = set()
        self._torques: dict[str, torch.Tensor] = {}
        self._recorder: Recorder | None = None

    def excite(self, excitations: Mapping[str, Values] | Values) -> None:
        """Excite muscles from 0 to 1: some by name, as in ``{"soleus_r": 0.5}``, or all, (M,) or (N, M).

        This takes the muscles back from any order.
        """
        wanted = self._actuator.excitation.clone()
        if isinstance(excitations, Mapping):
            for muscle, level in excitations.items():
                wanted[:, self._index("muscle", muscle, self.muscles)] = self._values(f"excitation of {muscle}", level)
        else:
            wanted = self._values("excitations", excitations, len(self.muscles))
        self._actuator.excitation[:] = wanted.clamp(0.0, 1.0)
        self._dismiss("it was interrupted by excite")

    def apply_torque(self, coordinate: str, torque: Values) -> None:
        """Turn a joint from outside, as a worn device does: equal and opposite torques on its two sides, in N m."""
        coordinate = self.coordinates[self._column(coordinate)]
        if not self._joints[coordinate].pin.angular:
            raise SinewError(f"{self._name}: {coordinate} slides. Use apply_force.")
        self._torques[coordinate] = self._values(f"torque on {coordinate}", torque)

    def apply_force(self, bone: str, force: Values) -> None:
        """Push a bone at its centre of mass with ``force`` (3,) or (N, 3), in newtons."""
        self._link(bone)
        self._forces[bone] = self._values(f"force on {bone}", force, 3)

    def drive(
        self,
        name: str,
        *,
        stiffness: Values | None = None,
        damping: Values | None = None,
        target: Values | None = None,
        speed: Values | None = None,
        effort: Values | None = None,
    ) -> None:
        """Set some of a worn joint's drive, in SI units and radians, until the next reset.

        Its force is ``stiffness * (target - position) + damping * (speed - velocity) + effort``, within its maxForce.
        """
        drive = self._actuator.drives[name]
        given = {"stiffness": stiffness, "damping": damping, "target": target, "speed": speed, "effort": effort}
        values = {key: self._values(f"{key} of {name}", each) for key, each in given.items() if each is not None}
        for key, most in (("stiffness", drive.stiffest), ("damping", drive.most_damping)):
            if key in values and not 0 <= values[key].min() <= values[key].max() <= 1.0001 * most:
                advice = "For more, give the drive that much in the stage."
                raise SinewError(f"{self._name}: the {key} of {name} must be from 0 to {most:.4g}. {advice}")
        for key, each in values.items():
            getattr(drive, key).copy_(each)

    def drive_force(self, name: str) -> torch.Tensor:
        """What a drive gave in the last step, in N m or newtons, (N,)."""
        return self._actuator.drives[name].force.clone()

    def drive_position(self, name: str) -> torch.Tensor:
        """That of a drive's joint in the last step, in radians or metres, (N,)."""
        return self._actuator.drives[name].position.clone()

    def wear_head(self, path: str | Path | None) -> None:
        """Be drawn with a head from ``sinew face-build``, and its skin's colour; with None, Sinew's own.

        It holds for all copies, and through resets. It changes no physics.
        """
        from sinew.render.heads import checked_head

        self._check_skull("wear_head")
        if not isinstance(path, str | Path | None):
            raise SinewError(f'{self._name}: wear_head takes a file from sinew face-build, such as "ann.usd".')
        self._head = None if path is None else checked_head(path)

    def save(self, path: str | Path, *, character: bool = False, copy: int | None = None) -> None:
        """Write its motion since the last reset, as `sinew walk -o` would. The world must be recording.

        Args:
            character: Whether a video or a USD file shows the dressed character. A ``.glb`` always does.
            copy: The one to keep, in place of all.
        """
        from sinew.render.film import FilmCfg
        from sinew.render.outputs import save_recording

        save_recording(self._recorded(path, copy), path, cfg=FilmCfg(character=character))

    def recording(self, copy: int | None = None) -> Recording:
        """Its motion since the last reset, as ``tabulate`` and ``save_tables`` take it. The world must be recording."""
        return self._recorded(self._name, copy)

    def _recorded(self, path: str | Path, copy: int | None) -> Recording:
        if self._recorder is None or len(self._recorder.times) < 2:
            raise SinewError(f"{path}: nothing is recorded. Use open_world(record=True), and step the world.")
        if copy is not None and not (isinstance(copy, int) and 0 <= copy < len(self._origins)):
            raise SinewError(f"{path}: there is no copy {copy}. Use 0 to {len(self._origins) - 1}.")
        return self._recording_of(self._recorder, slice(None) if copy is None else slice(copy, copy + 1))

    def _recording_of(self, recorder: Recorder, kept: slice) -> Recording:
        face = None
        if self._expressive or self._head:
            frames = recorder.frames()
            excitations, eyes = frames["face_excitations"][:, kept], frames["eye_rotations"][:, kept]
            face = Face(self._expression().muscles, excitations, eyes, self._head)
        sounds = tuple(saying.sound() for saying in self._face.said) if self._face else ()
        recording = replace(recorder.recording(kept), name=self._name, face=face, sounds=sounds)
        if self._pushed and (sensed := recording.kinetics):
            bones = tuple(dict.fromkeys((*sensed.bones, *sorted(self._pushed))))
            contacts = recorder.frames()["pushes"][:, kept][:, :, [self.bones.index(bone) for bone in bones]]
            contacts[:, :, : len(sensed.bones)] += sensed.contacts
            return replace(recording, kinetics=replace(sensed, bones=bones, contacts=contacts))
        return recording

    def _snapshot(self, more: Callable[[], dict[str, torch.Tensor]]) -> dict[str, torch.Tensor]:
        """A frame's face, which counts once it has an order or its eyes can move; its pushes; and ``more``."""
        pushes = self._origins.new_zeros(len(self._origins), len(self.bones), 3)
        for bone, force in self._forces.items():
            pushes[:, self.bones.index(bone)] = force
        self._pushed.update(self._forces)
        if SKULL not in self._rig.body.bone_index:
            return more() | {"pushes": pushes}
        body, face = self._director.body if self._director else None, self._expression()
        self._expressive |= bool(body or face.said or face.excitation.any())
        ahead = self._tensor(NO_ROTATION).expand(len(self._origins), 2, 4)
        return more() | {"pushes": pushes} | face.snapshot(body.eyes.globes.rotations if body else ahead)

    def _new_recorder(self, more: Callable[[], dict[str, torch.Tensor]], spool: bool) -> Recorder:
        """One that keeps its motion, its face, and what ``more`` gives."""
        origins = self._origins.cpu().numpy() + self._places[:, :3, 3]
        return Recorder(self._body, origins, STEPS_A_FRAME, partial(self._snapshot, more), spool=spool)

    def _reset(self, recorder: Recorder | None) -> None:
        """Start again with no loads. ``recorder`` is to keep the motion from here on."""
        self._forces, self._torques, self._recorder = {}, {}, recorder
        self._expressive, self._pushed = False, set()
        self._actuator.drives.restore()
        self._restart()

    def _lever(self, bone: str) -> torch.Tensor:
        """From where the simulator applies a force to the bone's centre of mass, in its link's axes, (3,)."""
        link, body = self._rig.link_of(bone), self._rig.body
        center = transform(link.bones[bone], body.bones[body.bone_index[bone]].center_of_mass)
        # Isaac Lab promises the link's centre of mass, but its ovphysx back end uses the link's origin.
        at_origin = "ovphysx" in self._body.sim.physics_manager.__name__.lower()
        return self._tensor(center if at_origin else center - self._rig.mass_properties(link)[1])

    def _drive(self) -> None:
        """Excite the muscles and apply the loads for one physics step."""
        body, robot = self._body, self._body.robot
        self._carry_on()
        for bone, force in self._forces.items():
            link = self._rig.link_of(bone)
            lever = rotate(body.link_poses()[:, body.links[link], 3:], self._lever(bone))
            body.apply_force(link, force, lever.cross(force, dim=1))
        for coordinate, torque in self._torques.items():
            joint = self._joints[coordinate]
            # Links share their axes at rest, so a hinge has the same direction in both of its links.
            axes = self._tensor(np.outer([1, -1], joint.pin.direction) / joint.pin.scale)
            links, composer = [body.links[joint.child], body.links[joint.parent]], robot.instantaneous_wrench_composer
            composer.add_forces_and_torques_index(torques=torque[:, None, None] * axes, body_ids=links)
