"""Keeping what a skill's instances do, as a recording."""

from typing import Any

import numpy as np
import torch

from sinew.motion.recording import Recording
from sinew.motion.scene.props import Face, Ink, Prop
from sinew_tasks.locomotion.walking import poses_of


class Recorder:
    """Call :meth:`keep` at even intervals of ``step`` seconds.

    A skill has a face if its snapshot holds ``face_excitations`` (N, 74) and ``eye_rotations`` (N, 2, 4).
    """

    def __init__(self, skill: Any, step: float) -> None:
        self._skill, self._step, self._frames = skill, step, []

    def keep(self) -> None:
        """Add a frame."""
        skill = self._skill
        state = torch.cat([skill.robot.data.root_link_pose_w.torch, skill.robot.data.joint_pos.torch], dim=1)
        frame = skill.snapshot() | {
            "state": state,
            "activation": skill.muscles.activation,
            "force": skill.muscles.force,
        }
        self._frames.append({name: each.cpu().numpy().copy() for name, each in frame.items()})

    def recording(self) -> Recording:
        """The frames so far."""
        skill, origins = self._skill, self._skill.origins.cpu().numpy()
        frames = {name: np.stack([frame[name] for frame in self._frames]) for name in self._frames[0]}
        poses, things = poses_of(skill.muscles, frames["state"], origins).astype(np.float32), skill.scenery(frames)
        return Recording(
            *(skill.body, self._step * np.arange(len(poses)), poses, frames["activation"], frames["force"], origins),
            props=tuple(each for each in things if isinstance(each, Prop)),
            inks=tuple(each for each in things if isinstance(each, Ink)),
            view=skill.view,
            face=_face(frames) if "face_excitations" in frames else None,
        )


def _face(frames: dict[str, Any]) -> Face:
    from sinew.face.asset import load_face

    return Face(load_face().muscles, frames["face_excitations"], frames["eye_rotations"])
