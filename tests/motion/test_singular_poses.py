"""A pose that hides an angle is told from markers that are missing."""

from dataclasses import replace

import numpy as np
import pytest

from sinew.anatomy.body import Axis, Body, Bone, Coordinate, Joint, Marker
from sinew.anatomy.kinematics import bone_frames, transform
from sinew.motion.io.markers import Markers
from sinew.motion.tracking import track_markers

TIMES = np.arange(61) / 30
AXES = {"plane": (0, 1, 0), "elevation": (0, 0, 1), "twist": (0, 1, 0), "elbow": (0, 0, 1)}
TURNS = tuple(Axis(name, direction=axis, coordinate=name) for name, axis in AXES.items())
SPOTS = [("upper", (0, -0.3, side * 0.04)) for side in (1, -1)] + [
    ("fore", (0, -0.25, side * 0.03)) for side in (1, -1)
]
ARM = Body(
    "arm",
    bones=(Bone("upper", 2.0), Bone("fore", 1.0)),
    coordinates=tuple(Coordinate(name) for name in AXES),
    joints=(
        Joint("shoulder", child="upper", axes=TURNS[:3]),
        Joint("elbow", "upper", "fore", parent_position=(0, -0.3, 0), axes=TURNS[3:]),
    ),
    markers=tuple(Marker(f"m{at}", bone, spot) for at, (bone, spot) in enumerate(SPOTS)),
)
STICK = replace(ARM, markers=tuple(replace(each, position=(0, each.position[1], 0)) for each in ARM.markers))
FREE = replace(
    ARM,
    coordinates=(*ARM.coordinates, *(Coordinate(name, angular=False) for name in "xyz")),
    joints=(
        replace(
            ARM.joints[0],
            axes=(
                *(Axis(n, "translation", tuple(a), coordinate=n) for n, a in zip("xyz", np.eye(3), strict=True)),
                *TURNS[:3],
            ),
        ),
        ARM.joints[1],
    ),
    markers=(*ARM.markers, Marker("top", "upper", (0.05, 0, 0))),
)
WHEN = {"start": (0, 0, 60), "middle": (50, 0, 0, 60), "end": (60, 0, 0), "passing": (50, -50)}


def moving(*corners):
    """Poses (T, C) in radians that run straight between each coordinate's evenly spaced ``corners``, in degrees."""
    return np.radians([np.interp(TIMES, np.linspace(0, 2, len(each)), each) for each in corners]).T


def places(body, poses):
    frames = bone_frames(body, poses)[:, [body.bone_index[marker.bone] for marker in body.markers]]
    return transform(frames, [marker.position for marker in body.markers])


def track(body, positions):
    names = tuple(marker.name for marker in body.markers)
    return track_markers(body, Markers(names, TIMES, positions, up="y"))[0]


@pytest.mark.parametrize("noise", [0, 5e-4])
@pytest.mark.parametrize("angle", WHEN.values(), ids=WHEN)
@pytest.mark.parametrize("kind", ["gimbal lock", "straight elbow", "locked root"])
def test_a_singular_pose_keeps_its_frames_and_its_fit(kind, angle, noise):
    body, poses, hidden = {
        "gimbal lock": (ARM, moving([40], angle, [-20], [20, 90]), "plane, twist"),
        "straight elbow": (STICK, moving([20, 40], [50, 70], [30], angle), "twist"),
        "locked root": (FREE, moving([40], angle, [-20], [20, 90], [0, 9], [60], [0]), "plane, twist"),
    }[kind]
    true = places(body, poses)
    trial = track(body, true + np.random.default_rng(0).normal(0, noise, true.shape))
    assert trial.times == pytest.approx(TIMES)
    assert trial.poses == pytest.approx(poses, abs=0.003 + 500 * noise)
    assert places(body, trial.poses) == pytest.approx(true, abs=1e-4 + 4 * noise)
    assert len(trial.notes) == 1 and "singular" in trial.notes[0] and f"leave {hidden} partly" in trial.notes[0]


@pytest.mark.parametrize("elevation", [(0, 0, 60), (50, 0, 0, 60), (0,)])
def test_an_arm_that_twists_while_it_hangs_is_followed(elevation):
    poses = moving([0], elevation, [0, 0, 50, -30, 0, 0], [90])
    trial = track(ARM, places(ARM, poses))
    assert trial.poses[:, 0] + trial.poses[:, 2] == pytest.approx(poses[:, 2], abs=0.003)
    assert "singular" in trial.notes[0]


def test_an_arm_that_only_hangs_may_turn_past_half_a_circle():
    poses = moving([0], [0], [0, 250], [90])
    trial = track(ARM, places(ARM, poses))
    assert trial.poses[:, 0] + trial.poses[:, 2] == pytest.approx(poses[:, 2], abs=0.003)


def test_missing_markers_are_still_missing_in_a_singular_pose():
    poses = moving([40], [0, 0, 0, 60], [-20], [20, 90])
    positions = places(ARM, poses)
    positions[:5, 2:] = positions[15:30, 2:] = np.nan
    trial = track(ARM, positions)
    assert trial.times == pytest.approx(TIMES[5:]) and trial.poses == pytest.approx(poses[5:], abs=0.003)
    assert "too few markers show" in trial.notes[0]
    assert trial.notes[1] == "Interpolated elbow where markers are missing."


def test_what_no_pose_shows_is_not_called_singular():
    poses = moving([20, 40], [50, 70], [30], [20, 90])
    positions = places(STICK, poses)
    upper = replace(STICK, markers=tuple(replace(STICK.markers[0], name=name) for name in "abc"))
    assert track(upper, positions[:, [0, 0, 0]]).notes == ("The markers do not determine twist, elbow.",)
