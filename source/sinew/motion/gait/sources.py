"""Reading a recording of any kind as the motion of the walker's pelvis and legs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array, bone_frames
from sinew.anatomy.library import load_body
from sinew.errors import SinewError
from sinew.motion.axes import AXES, anatomical_axes, nearest_axis
from sinew.motion.gait.markers import PATTERNS, marker_motion
from sinew.motion.gait.strides import JOINTS, LegMotion
from sinew.motion.io.loads import Load, check_ground_forces
from sinew.motion.reading import TrialCfg, chosen_markers, motion_kind, read_forces, read_markers, read_trial
from sinew.motion.trial import Trial

_NEEDED = tuple(name for name in JOINTS if "adduction" not in name)


@dataclass(frozen=True, eq=False)
class Source:
    """What a recording holds.

    Args:
        plates: Each force plate's times in seconds and upward force in newtons, both (S,).
        knows_flat: Whether an ankle angle of zero is known to put the sole square to the shank.
        notes: What was assumed, filled in or left out, as sentences for the user.
    """

    motion: LegMotion
    plates: list[tuple[Array, Array]]
    knows_flat: bool
    notes: tuple[str, ...] = ()


def read_source(walker: Body, recording: Path, subject: Path | None, cfg: TrialCfg) -> Source:
    """Read angles, markers or an animation, on the ``subject``'s model if there is one."""
    if not subject and motion_kind(recording) in (".trc", ".c3d"):
        return _from_landmarks(walker, recording, cfg)
    body = _twisting(walker)
    if subject:
        body = load_body(subject)
        for name in (name for name in _NEEDED if name not in body.coordinate_index):
            raise SinewError(f"{subject}: the model has no coordinate {name}.")
    trial = read_trial(body, recording, cfg)
    check_ground_forces(body, trial.loads if cfg.forces else (), most=np.inf)
    # The other model's knee is expected here, and so is a table that leaves the upper body out.
    notes = tuple(note for note in trial.notes if not note.startswith(("Far outside", "No column")))
    motion = _leg_motion(walker, body, trial, str(recording))
    return Source(motion, _plates(trial.loads), recording.suffix.lower() != ".bvh", notes)


def _from_landmarks(walker: Body, recording: Path, cfg: TrialCfg) -> Source:
    loads = read_forces(walker, cfg.forces) if cfg.forces else []
    check_ground_forces(walker, loads, most=np.inf)
    markers, plates = read_markers(recording, cfg)
    markers = chosen_markers(markers, cfg, _is_landmark)
    notes = tuple(dict.fromkeys((*markers.notes, *(note for load in loads for note in load.notes))))
    return Source(marker_motion(walker, markers, cfg.renames), _plates(loads or plates), False, notes)


def _is_landmark(name: str) -> bool:
    return any(re.fullmatch(pattern, re.sub("[^a-z0-9]", "", name.lower())) for pattern in PATTERNS.values())


def _plates(loads: Sequence[Load]) -> list[tuple[Array, Array]]:
    """Each load's times and upward force. Up is where the ground pushes on average, whatever the file's axes."""
    push = sum((load.force.mean(axis=0) for load in loads), np.zeros(3))
    return [(load.times, load.force @ AXES[nearest_axis(push, least=0.0)]) for load in loads]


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
    still = [name for name in _NEEDED if np.ptp(joints[:, JOINTS.index(name)]) == 0]
    if 0 < len(still) < len(_NEEDED):
        raise SinewError(f"{source}: {still[0]} is missing or never moves, and a gait needs it.")
    hip = next(joint for joint in body.joints if any(axis.coordinate == JOINTS[0] for axis in joint.axes))
    upright = np.where([each.angular for each in body.coordinates], 0.0, body.default_pose)
    frames = bone_frames(body, np.vstack([upright, trial.poses]))[:, body.bone_index[hip.parent]]
    turn = anatomical_axes(walker) @ anatomical_axes(body).T
    attitudes = turn @ frames[1:, :3, :3] @ frames[0, :3, :3].T @ turn.T
    return LegMotion(source, trial.times, attitudes, frames[1:, :3, 3] @ turn.T, joints)
