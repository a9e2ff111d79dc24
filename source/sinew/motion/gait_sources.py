"""Reading a recording of any kind as the motion of the walker's pelvis and legs."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.importing import import_model
from sinew.anatomy.kinematics import Array, bone_frames
from sinew.anatomy.library import load_body
from sinew.errors import SinewError
from sinew.motion.axes import anatomical_axes
from sinew.motion.gait_strides import JOINTS, LegMotion
from sinew.motion.reading import TrialCfg, read_trial
from sinew.motion.trial import Trial


@dataclass(frozen=True, eq=False)
class Source:
    """What a recording holds.

    Args:
        plates: Each force plate's times in seconds and upward force in newtons, both (S,).
        knows_flat: Whether an ankle angle of zero is known to put the sole square to the shank.
    """

    motion: LegMotion
    plates: list[tuple[Array, Array]]
    knows_flat: bool


def read_source(walker: Body, recording: Path, forces: Path | None, subject: Path | None) -> Source:
    """Read angles, markers or an animation, on the ``subject``'s model if there is one."""
    body = _twisting(walker)
    if subject:
        body = import_model(subject) if subject.suffix.lower() in (".osim", ".xml") else load_body(subject)
        for name in (name for name in JOINTS if name not in body.coordinate_index and "adduction" not in name):
            raise SinewError(f"{subject}: the model has no coordinate {name}.")
    trial = read_trial(body, recording, TrialCfg(forces=forces))
    plates = [(load.times, load.force @ anatomical_axes(body)[:, 2]) for load in trial.loads]
    return Source(_leg_motion(walker, body, trial, str(recording)), plates, recording.suffix.lower() != ".bvh")


def _twisting(walker: Body) -> Body:
    """The walker with hips that rotate, as a person's do. Fitting without them would swing the thighs sideways."""
    freed = [replace(each, locked=False) if "hip_rotation" in each.name else each for each in walker.coordinates]
    return replace(walker, coordinates=tuple(freed))


def _leg_motion(walker: Body, body: Body, trial: Trial, source: str) -> LegMotion:
    joints = np.zeros((len(trial.times), len(JOINTS)))
    for column, name in enumerate(JOINTS):
        if name in body.coordinate_index:
            angle = trial.poses[:, body.coordinate_index[name]]
            # Models disagree on the knee's sign, but a knee only bends one way.
            joints[:, column] = -angle if name.startswith("knee") and angle.mean() > 0 else angle
    hip = next(joint for joint in body.joints if any(axis.coordinate == JOINTS[0] for axis in joint.axes))
    upright = np.where([each.angular for each in body.coordinates], 0.0, body.default_pose)
    frames = bone_frames(body, np.vstack([upright, trial.poses]))[:, body.bone_index[hip.parent]]
    turn = anatomical_axes(walker) @ anatomical_axes(body).T
    attitudes = turn @ frames[1:, :3, :3] @ frames[0, :3, :3].T @ turn.T
    return LegMotion(source, trial.times, attitudes, frames[1:, :3, 3] @ turn.T, joints)
