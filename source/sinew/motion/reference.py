"""A recorded motion as a reference that a body can follow, and the rule by which following it is judged."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array, with_couplings
from sinew.anatomy.rig.articulation import build_rig
from sinew.anatomy.rig.contact.soles import foot_links, lacks_soles
from sinew.errors import SinewError
from sinew.motion.inverse_kinematics import leap_notes
from sinew.motion.landmarks import body_landmarks, landmark_places
from sinew.motion.retargeting.adjustment import adjust, figure_of, inner_ranges
from sinew.motion.retargeting.goals import RATE, goals_of
from sinew.motion.trial import Trial, listing

__all__ = ["MAX_JOINT_ERROR", "MAX_PELVIS_ERROR", "Reference", "followable", "landmark_places", "tracking_errors"]

MAX_JOINT_ERROR, MAX_PELVIS_ERROR = 0.3, 0.5
"""In metres. A clip has failed once the mean error of the joints relative to the pelvis passes the first, or the
pelvis strays by the second. The rule is MuscleMimic's."""
SHORTEST, LONGEST = 0.2, 600.0
"""The seconds that a motion may last."""
_FAR, _DEEP, _CHECKED = 0.06, 0.02, 3
"""The user is told of this mean change of the joints, and this overlap in every so many frames, in metres."""


@dataclass(frozen=True, eq=False)
class Reference:
    """T frames for a body to follow. Places are in metres and its ground's axes, with the floor at height 0.

    Args:
        times: Seconds, evenly spaced from 0, (T,).
        poses: Radians and metres, smooth and unwrapped, (T, C).
        contacts: Whether the left and right foot have their heel and their forefoot on the floor, (T, 2, 2).
        landmarks: The names of L joints, which start with ``hip_l`` and ``hip_r``.
        targets: Where those are in the recording, scaled to the body but not adjusted, (T, L, 3).
        pelvis: The middle of its hips, (T, 3).
        notes: What was assumed or changed, as sentences for the user.
        measured: Whether it comes from markers or coordinates, whose angles are a gait lab's and not an animator's.
    """

    times: Array
    poses: Array
    contacts: NDArray[np.bool_]
    landmarks: tuple[str, ...]
    targets: Array
    pelvis: Array
    notes: tuple[str, ...] = ()
    measured: bool = False


def tracking_errors(places: Array, targets: Array) -> tuple[Array, Array]:
    """The mean error of the joints relative to the pelvis, and the pelvis's own, in metres, each (...).

    Args:
        places: A reference's landmarks, (..., L, 3), and their ``targets``.
    """
    misses = places - targets
    strayed = misses[..., :2, :].mean(axis=-2, keepdims=True)
    return np.linalg.norm(misses - strayed, axis=-1).mean(axis=-1), np.linalg.norm(strayed[..., 0, :], axis=-1)


def followable(body: Body, trial: Trial) -> Reference:
    """The motion nearest to a trial that the body could perform on a level floor. Measured forces are not used.

    It keeps within the joints' ranges and out of itself, its feet neither slide nor sink, and the ground can give
    what its centre of mass and its angular momentum need. A treadmill's belt becomes travel over the ground.
    """
    if reason := why_cannot_follow(body, trial):
        raise SinewError(reason)
    figure = figure_of(body)
    goals = goals_of(figure.skeleton, figure.soles, trial)
    poses, times = goals.poses.copy(), np.arange(len(goals.poses)) / RATE
    poses[:, figure.skeleton.columns] = adjust(figure, goals)
    poses = with_couplings(body, poses.clip(*inner_ranges(body, 0.0)))

    mended = leap_notes(body, trial.times, trial.poses)
    notes = [*(note for note in trial.notes if note not in mended), *goals.notes]
    errors = tracking_errors(landmark_places(body, goals.landmarks, poses), goals.targets)[0]
    if errors.max() > _FAR:
        worst, (low, high) = errors.argmax(), inner_ranges(body, 1.1 * goals.trust.margin)
        stopped = [
            body.coordinates[at].name for at in figure.skeleton.columns if not low[at] < poses[worst, at] < high[at]
        ]
        cause = f" At the end of their range then: {listing(stopped)}." * bool(stopped)
        change = f"the pose at {times[worst]:.1f} s is {1000 * errors.max():.0f} mm from the recording's"
        notes.append(f"To be possible, {change}.{cause}")
    depths = figure.capsules.overlaps(figure.skeleton.at(poses[::_CHECKED, figure.skeleton.columns]), 0.0)[0].max(
        axis=1
    )
    if depths.max() > _DEEP:
        when = times[_CHECKED * depths.argmax()]
        notes.append(f"At {when:.1f} s the body is still {1000 * depths.max():.0f} mm inside itself or the floor.")
    pelvis = goals.targets[:, :2].mean(axis=1)
    return Reference(
        times, poses, goals.frames.contacts, goals.landmarks, goals.targets, pelvis, tuple(notes), not trial.animation
    )


def why_cannot_follow(body: Body, trial: Trial | None = None) -> str:
    """A sentence on what keeps :func:`followable` from a body, or from this trial of it; "" if nothing does."""
    rig = build_rig(body)
    if not {"hip_l", "hip_r"} <= body_landmarks(body).keys() or rig.floating is None or not all(foot_links(rig)):
        return f"{body.name} cannot follow a motion: it needs two legs to stand on, and a root that is free in space."
    if lacks_soles(rig):
        return f"{body.name} has no contact shapes on its feet. Import its model again, which gives it soles."
    if trial and not SHORTEST <= (seconds := np.ptp(trial.times)) <= LONGEST:
        return f"The motion lasts {seconds:g} s. To be followed it must last from {SHORTEST:g} s to {LONGEST:g} s."
    return ""
