"""A performance as a recording, and how it is judged."""

from dataclasses import dataclass, replace

import numpy as np
import torch

from sinew.anatomy.kinematics import Array
from sinew.control.imitation.biped import Biped
from sinew.control.imitation.shortfalls import shortfalls
from sinew.control.imitation.support import STEP
from sinew.motion.recording import Kinetics, Recording
from sinew.motion.reference import MAX_JOINT_ERROR, MAX_PELVIS_ERROR, Reference, landmark_places, tracking_errors
from sinew.motion.signals import resample
from sinew_tasks.performing.search import Line
from sinew_tasks.rollout.body import SimulatedBody

_ROUGH, _BEFORE = 0.12, 0.4
"""The user is told when the joints' error passes so many metres, and why, from so many seconds before."""
_APART = (1.1, 0.6, 0.0)
"""From the performer to the recording beside it, in metres."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """T frames of one instance that followed a ``reference``.

    Args:
        joint_errors: The mean of its joints' relative to the pelvis, in metres, (T,), and the ``pelvis_errors``.
        reason: When and why it failed; or nothing, if it finished.
        searched: Whether the controller alone did not do.
        notes: On the stretches that it followed badly.
    """

    reference: Reference
    recording: Recording
    joint_errors: Array
    pelvis_errors: Array
    reason: str
    searched: bool
    notes: list[str]

    def figures(self) -> dict[str, bool | float | str]:
        """Those of ``sinew perform``. The errors are over all that was simulated."""
        recording, kinetics = self.recording, self.recording.kinetics
        assert kinetics is not None
        figures = {"finished": not self.reason, "seconds": float(recording.times[-1])}
        figures |= {"motion_seconds": float(self.reference.times[-1]), "joint_error": float(self.joint_errors.mean())}
        figures["pelvis_error_max"] = float(self.pelvis_errors.max())
        figures["flight_seconds"] = STEP * float((np.abs(kinetics.contacts[1:, 0, :, 2].sum(axis=1)) < 1.0).sum())
        return figures | {"searched": self.searched} | ({"reason": self.reason} if self.reason else {})

    def beside_the_recording(self) -> Recording:
        """With the reference next to it, on a body whose muscles are drawn at rest."""
        own = self.recording
        poses, idle = (
            resample(self.reference.times, self.reference.poses, own.times.astype(float)),
            np.zeros_like(own.activations),
        )
        other = Recording(own.body, own.times, poses[:, None], idle, idle, own.origins + _APART, name="recording")
        return replace(own, others=(other,)) if poses.shape[1] == own.poses.shape[2] else own


def judge(body: SimulatedBody, biped: Biped, reference: Reference, line: Line, searched: bool) -> Outcome:
    """The outcome of a line, by the simulated poses against the recording's joints."""
    places, muscles, contacts = (torch.cat(each) for each in zip(*(window.frames for window in line), strict=True))
    sound = int(places.isfinite().all(dim=1).cumprod(dim=0).sum())
    places, muscles, contacts = places[:sound].cpu().numpy()[:, None], muscles[:sound], contacts[:sound, None]
    times, origins = np.arange(sound) * STEP, np.zeros((1, 3))
    power = body.metabolism.power(*muscles.transpose(0, 1)[:, :, None])
    activations, forces = (muscles[:, None, at].cpu().numpy() for at in (1, 4))
    kinetics = Kinetics(tuple(body.touching), contacts.cpu().numpy(), power.cpu().numpy())
    dressed, poses = body.poses(origins, places, body.whole), body.poses(origins, places)[:, 0]
    recording = Recording(body.whole.body, times, dressed, activations, forces, origins, kinetics=kinetics)

    targets = resample(reference.times, reference.targets, times.clip(max=reference.times[-1]))
    joints, pelvis = tracking_errors(landmark_places(body.rig.body, reference.landmarks, poses), targets)

    def why(first: int, last: int) -> str:
        frames = slice(max(first - round(_BEFORE / STEP), 0), last + 1, 2)
        return shortfalls(biped, poses[frames], activations[frames, 0])

    broken = (joints > MAX_JOINT_ERROR) | (pelvis > MAX_PELVIS_ERROR)
    broken[-1] |= times[-1] < reference.times[-1] - 2 * STEP
    end, reason = int(broken.argmax()) if broken.any() else sound, ""
    edges = np.flatnonzero(np.diff(joints[:end] > _ROUGH, prepend=False, append=False))
    rough = [slice(first, last) for first, last in edges.reshape(-1, 2).tolist()]
    if broken.any():
        began = rough.pop().start if rough and rough[-1].stop == end else end
        what = f"its pelvis was {pelvis[end]:.2f} m astray and its joints {joints[end]:.2f} m"
        then = f"It fell at {times[-1]:.1f} s." if line[-1].fallen else "It stayed up."
        reason = f"At {times[end]:.1f} s {what}. {why(began, min(began + 20, end))} {then}"
    notes = []
    for spell in (each for each in rough if each.stop - each.start >= 10):
        worst = f"{1000 * joints[spell].max():.0f} mm"
        notes.append(f"From {times[spell.start]:.1f} s it was up to {worst} off. {why(spell.start, spell.stop)}")
    return Outcome(reference, recording, joints, pelvis, reason, searched, notes)
