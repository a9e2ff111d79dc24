import contextlib
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from sinew.anatomy.kinematics import bone_frames
from sinew.anatomy.library import load_body
from sinew.errors import SinewError
from sinew.motion.actor import Actor
from sinew.motion.axes import anatomical_axes
from sinew.motion.gait.capture import capture_gait
from sinew.motion.gait.recorded import load_gait
from sinew.motion.io.bvh import read_bvh
from sinew.motion.landmarks import bvh_landmarks
from sinew.motion.reading import TrialCfg, read_trial

SWING = np.r_[np.zeros(10), np.linspace(0, 1, 20)]
NAMES = {
    "motion builder": ("{Side}UpLeg", "{Side}Leg", "{Side}Foot"),
    "mixamo": ("mixamorig:{Side}UpLeg", "mixamorig:{Side}Leg", "mixamorig:{Side}Foot"),
    "poser": ("{s}Thigh", "{s}Shin", "{s}Foot"),
    "blender": ("thigh.{S}", "shin.{S}", "foot.{S}"),
    "biped": ("Bip01 {S} Thigh", "Bip01 {S} Calf", "Bip01 {S} Foot"),
    "capitals": ("{SIDE}HIP", "{SIDE}KNEE", "{SIDE}ANKLE"),
}


def kick(names=NAMES["motion builder"], size=1.0, world=(0, 0, 0), first=None):
    """Facing +z with y up and legs of 80, it moves 40 ahead, flexing the right hip 50 degrees and the knee 70."""
    channels = "CHANNELS 3 Zrotation Xrotation Yrotation"
    text = "HIERARCHY\nROOT Hips\n{\nOFFSET 0 0 0\n"
    text += "CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation\n"
    for side, x in (("Left", 9), ("Right", -9)):
        for name, offset in zip(names, ([x, 0, 0], [0, -40, 0], [0, -40, 0]), strict=True):
            name = name.format(Side=side, SIDE=side.upper(), S=side[0], s=side[0].lower())
            text += f"JOINT {name}\n{{\nOFFSET {' '.join(str(size * each) for each in offset)}\n{channels}\n"
        text += f"End Site\n{{\nOFFSET 0 {-6 * size} {14 * size}\n}}\n}}\n}}\n}}\n"
    turn, rows = Rotation.from_euler("ZXY", world, degrees=True), np.zeros((len(SWING), 24))
    rows[:, :3], rows[:, 3:6] = turn.apply(size * ([30, 86, 7] + SWING[:, None] * [0, 0, 40])), world
    rows[:, 16], rows[:, 19] = -50 * SWING, 70 * SWING
    rows = rows if first is None else np.vstack([first, rows])
    lines = [" ".join(f"{value:.6f}" for value in row) for row in rows]
    return text + f"}}\nMOTION\nFrames: {len(rows)}\nFrame Time: 0.04\n" + "\n".join(lines) + "\n"


SKELETON = {
    "Hips": ("", (0, 0, 0)),
    "Spine": ("Hips", (0, 10, 0)),
    "Chest": ("Spine", (0, 18, 0)),
    "Head": ("Chest", (0, 28, 0)),
    "HeadEnd": ("Head", (0, 15, 0)),
} | {
    side + name: (parent if parent in ("Chest", "Hips") else side + parent, (sign * x, y, z))
    for side, sign in (("Left", 1), ("Right", -1))
    for name, parent, (x, y, z) in (
        ("Arm", "Chest", (18, 20, 0)),
        ("ForeArm", "Arm", (0, -28, 0)),
        ("Hand", "ForeArm", (0, -25, 0)),
        ("HandEnd", "Hand", (0, -8, 0)),
        ("UpLeg", "Hips", (9, -5, 0)),
        ("Leg", "UpLeg", (0, -42, 0)),
        ("Foot", "Leg", (0, -41, 0)),
        ("FootEnd", "Foot", (0, -7, 15)),
    )
}


def posed(bends, path):
    """Each joint's place (T, 3) and rotation in the world, given its rotation vectors (T, 3) against its parent."""
    places, turns = {"": path}, {"": Rotation.identity(len(path))}
    for name, (parent, offset) in SKELETON.items():
        places[name] = places[parent] + turns[parent].apply(offset)
        turns[name] = turns[parent] * Rotation.from_rotvec(bends.get(name, 0 * path))
    return places, turns


def stroll(frames=54):
    """The shipped walk at 30 Hz along z, with arms that swing, a chest that twists 0.2 rad, and a head that nods."""
    gait, times = load_gait("walk"), np.arange(frames) / 30
    wave, bends = np.sin(2 * np.pi * times / gait.period), {}
    for side, sign in (("Left", 1), ("Right", -1)):
        for joint, name in (("UpLeg", "hip_flexion"), ("Leg", "knee_angle"), ("Foot", "ankle_angle")):
            curve = gait.angles[f"{name}_{side[0].lower()}"]
            angle = np.interp(times / gait.period, np.arange(100) / 100, curve, period=1)
            bends[side + joint] = np.outer(angle, [-1, 0, 0])
        bends[side + "Arm"] = np.outer(wave, [0.3 * sign, 0, 0]) + np.array([0, 0, 0.2 * sign])
        bends[side + "ForeArm"] = np.outer(0 * wave - 0.6, [1, 0, 0])
    bends |= {"Chest": np.outer(wave, [0, 0.2, 0]), "Head": np.outer(wave, [0.15, 0, 0])}
    return posed(bends, np.outer(times, [0, 0, 120]) + np.array([0, 93, 0]))


def rig(places, turns, axes=None, world=None, order="ZXY"):
    """A BVH file with its joints at ``places`` turned by ``world``, and each joint's own axes turned by ``axes``."""
    world, axes, columns = Rotation.identity() if world is None else world, axes or {}, []
    own = {name: world * turn * axes.get(name, Rotation.identity()) for name, turn in turns.items()}
    own[""] = turns[""]

    def joint(name):
        parent = SKELETON[name][0]
        offset = own[parent].inv().apply(world.apply(places[name] - places[parent]))[0]
        text = "{\nOFFSET " + " ".join(f"{each:.6f}" for each in offset) + "\n"
        if name.endswith("End"):
            return f"End Site\n{text}}}\n"
        channels = ["Xposition", "Yposition", "Zposition"] * (not parent) + [f"{axis}rotation" for axis in order]
        columns.extend([] if parent else [world.apply(places[name])])
        columns.append((own[parent].inv() * own[name]).as_euler(order, degrees=True, suppress_warnings=True))
        text += f"CHANNELS {len(channels)} {' '.join(channels)}\n"
        below = "".join(joint(child) for child in SKELETON if SKELETON[child][0] == name)
        return f"{'JOINT' if parent else 'ROOT'} {name}\n{text}{below}}}\n"

    text = f"HIERARCHY\n{joint('Hips')}MOTION\nFrames: {len(columns[0])}\nFrame Time: {1 / 30}\n"
    return text + "".join(" ".join(f"{value:.6f}" for value in row) + "\n" for row in np.hstack(columns))


def bones_along(axis):
    """Axes in which each joint's first child lies along ``axis``, as in rigs from 3ds Max, Unreal and Blender."""
    bones = {parent: offset for parent, offset in reversed(SKELETON.values()) if parent}
    return {name: Rotation.align_vectors(bone, axis)[0] for name, bone in bones.items()}


def random_rig(seed):
    random = np.random.default_rng(seed)
    heading = Rotation.from_euler("y", random.uniform(-np.pi, np.pi))
    return {
        "axes": {name: Rotation.random(rng=random) for name in SKELETON},
        "world": Rotation.create_group("O")[random.integers(24)] * heading,
        "order": "".join(random.permutation(list("XYZ"))),
    }


RIGS = {
    "turned chest": {"axes": {"Chest": Rotation.from_euler("y", 90, degrees=True)}},
    "bones along x": {"axes": bones_along([1, 0, 0])},
    "bones along y, z up": {"axes": bones_along([0, 1, 0]), "world": Rotation.from_euler("x", 90, degrees=True)},
    "a pose": {"axes": {f"Left{name}": Rotation.from_euler("z", -0.8) for name in ("Arm", "ForeArm", "Hand")}},
    "lying": {"axes": dict.fromkeys(SKELETON, Rotation.from_euler("x", 90, degrees=True))},
    "backwards": {"axes": dict.fromkeys(SKELETON, Rotation.from_euler("y", 180, degrees=True))},
} | {f"random {seed}": random_rig(seed) for seed in range(6)}


@pytest.fixture(scope="module")
def walker():
    return load_body("walker")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("bvh") / "kick.bvh"

    def file(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return file


def test_joints_go_where_the_channels_put_them(file):
    bvh = read_bvh(file(kick()))
    ankle = bvh.motion([joint.name for joint in bvh.joints].index("RightFoot"))[0][-1]
    thigh, shank = np.radians([50, -20])
    assert ankle == pytest.approx(
        [21, 86 - 40 * (np.cos(thigh) + np.cos(shank)), 47 + 40 * (np.sin(thigh) + np.sin(shank))]
    )


def assert_kicks(walker, trial):
    angles = dict(zip(walker.coordinate_index, np.degrees(trial.poses).T, strict=True))
    assert angles["hip_flexion_r"] == pytest.approx(50 * SWING, abs=2.5)
    assert angles["knee_angle_r"] == pytest.approx(-70 * SWING, abs=3)
    for still in ("pelvis_tilt", "pelvis_rotation", "hip_flexion_l", "knee_angle_l", "ankle_angle_r", "ankle_angle_l"):
        assert angles[still] == pytest.approx(0, abs=2.5), still
    frames = dict(zip(walker.bone_index, bone_frames(walker, trial.poses).swapaxes(0, 1), strict=True))
    leg = np.linalg.norm((frames["femur_l"] - frames["talus_l"])[0, :3, 3])
    assert (frames["pelvis"][-1] - frames["pelvis"][0])[:3, 3] == pytest.approx([leg / 2, 0, 0], abs=0.005)
    assert frames["calcn_l"][:, 1, 3] == pytest.approx(0.02, abs=0.02)


@pytest.mark.parametrize("names", NAMES.values(), ids=NAMES)
def test_skeletons_are_retargeted_under_their_usual_names(walker, file, names):
    assert_kicks(walker, read_trial(walker, file(kick(names))))


@pytest.mark.parametrize(
    ("size", "world"), [(0.01, (0, 0, 0)), (10.0, (0, 90, 0)), (0.4, (0, 0, 170)), (1.0, (90, 0, 30))]
)
def test_unit_up_axis_and_heading_do_not_matter(walker, file, size, world):
    assert_kicks(walker, read_trial(walker, file(kick(size=size, world=world))))


@pytest.fixture(scope="module")
def plain(file):
    """The human, and the poses and gait that come of the stroll on a rig that stands upright at zero."""
    human, path = load_body("human"), file(rig(*stroll()))
    return human, read_trial(human, path, TrialCfg(end=0.4)).poses, capture_gait(path)


@pytest.mark.parametrize("choices", RIGS.values(), ids=RIGS)
def test_joints_in_the_same_places_give_the_same_poses_and_gait(plain, file, choices):
    (human, poses, expected), path = plain, file(rig(*stroll(), **choices))
    assert read_trial(human, path, TrialCfg(end=0.4)).poses == pytest.approx(poses, abs=2e-3)
    gait = capture_gait(path)
    assert gait.speed == pytest.approx(expected.speed, abs=2e-3)
    for kind, curves in (("angles", expected.angles), ("loads", expected.loads)):
        assert gait.curves(kind, list(curves), 100) == pytest.approx(np.transpose(list(curves.values())), abs=2e-3)


def attitudes_in_a_random_rig(walker, file, places, turns):
    """The actor, and the attitude that each joint was given."""
    bvh = read_bvh(file(rig(places, turns, **random_rig(7))))
    axes = anatomical_axes(walker)
    given = {name: axes @ np.roll(turn.as_matrix(), (1, 1), axis=(1, 2)) for name, turn in turns.items()}
    return Actor(walker, bvh, bvh_landmarks(bvh, {}), ""), given


def test_pelvis_trunk_and_head_face_as_they_were_posed(walker, file):
    actor, given = attitudes_in_a_random_rig(walker, file, *stroll())
    for found, name in ((actor.pelvis, "Hips"), (actor.trunk, "Chest"), (actor.head(), "Head")):
        assert found == pytest.approx(given[name], abs=0.01), name


def test_a_bow_a_glance_and_a_foot_held_pointed_in_the_air_are_kept(walker, file):
    late, held = np.r_[np.zeros(20), np.linspace(0, 1, 10)], np.ones(30)
    bends = {"Hips": np.outer(late, [0.5, 0, 0]), "RightUpLeg": np.outer(late, [-0.5, 0, 0])}
    bends |= {"Spine": np.outer(late, [0.4, 0, 0]), "Head": np.outer(late, [0, 1, 0])}
    bends |= {"LeftLeg": np.outer(held, [1.5, 0, 0]), "LeftFoot": np.outer(held, [0.6, 0, 0])}
    actor, given = attitudes_in_a_random_rig(walker, file, *posed(bends, np.outer(held, [0, 95, 0])))
    parts = {"Hips": actor.pelvis, "Head": actor.head(), "LeftFoot": actor.foot("l"), "RightFoot": actor.foot("r")}
    for name, found in parts.items():
        assert found == pytest.approx(given[name], abs=0.02), name


@pytest.mark.parametrize(("name", "turn"), [(name, 0.6) for name in RIGS if "random" not in name] + [("plain", 1.1)])
def test_a_tilt_of_the_pelvis_and_a_turn_of_the_head_held_throughout_are_kept(walker, file, name, turn):
    held, axes = np.ones(5), anatomical_axes(walker)
    bends = {each: np.outer(held, [-0.3, 0, 0]) for each in ("Spine", "LeftUpLeg", "RightUpLeg")}
    bends |= {"Hips": np.outer(held, [0.3, 0, 0]), "Head": np.outer(held, [0, turn, 0])}
    places, turns = posed(bends, np.outer(held, [0, 95, 0]))
    bvh = read_bvh(file(rig(places, turns, **RIGS.get(name, {}))))
    actor = Actor(walker, bvh, bvh_landmarks(bvh, {}), "")
    for found, joint in ((actor.pelvis, "Hips"), (actor.head(), "Head")):
        assert found == pytest.approx(axes @ np.roll(turns[joint].as_matrix(), (1, 1), axis=(1, 2)), abs=0.01), joint


SAVES = {
    "notepad unicode": lambda text: text.replace("\n", "\r\n\r\n").replace(" ", "\t").encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "windows-1252": lambda text: text.replace("Hips", "H\u00fcfte").encode("cp1252"),
    "shift-jis": lambda text: text.replace("Hips", "\u30bb\u30f3\u30bf\u30fc").encode("cp932"),
    "old mac": lambda text: text.replace("\n", "\r").rstrip(),
    "crlf twice": lambda text: text.replace("\n", " \r\r\n") + "\x1a",
    "padded by a spreadsheet": lambda text: text.replace(" ", "\t").replace("\n", "\t\t\t\n"),
    "from a web page": lambda text: "```bvh\n" + text.replace(" ", "\u00a0").replace("-", "\u2212") + "```\n",
    "decimal commas": lambda text: text.replace(".", ","),
    "exponents": lambda text: re.sub(r"-?\d+\.\d+", lambda number: f"{float(number[0]):+.9E}", text),
    "lower case": str.lower,
    "braces on the line": lambda text: text.replace("\n{", " {").replace("\n}", "}"),
    "tight colons": lambda text: text.replace(": ", ":").replace("Frame Time:0", "FrameTime :"),
    "comments": lambda text: "# Take 3\n" + text.replace("MOTION", "// The motion\nMOTION") + "# End\n",
}


@pytest.mark.parametrize("save", SAVES.values(), ids=SAVES)
def test_a_file_reads_the_same_however_it_was_saved(file, save):
    clean, saved = read_bvh(file(kick())), read_bvh(file(save(kick())))
    assert saved.times == pytest.approx(clean.times) and saved.notes == ()
    assert bvh_landmarks(saved, {}) == bvh_landmarks(clean, {})
    for joint in range(len(clean.joints)):
        assert saved.motion(joint)[0] == pytest.approx(clean.motion(joint)[0])


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("Frames: 30", "Frames: 31", "declares 31 frames and holds 30, so it may be cut off."),
        ("Frames: 30", "Frames: 99999999999", "declares 99999999999 frames and holds 30, so it may be cut off."),
        ("Frames: 30", "Frames: 12", "declares 12 frames and holds 30."),
        ("Zrotation", "Zscale", "Left out the scale channels."),
    ],
)
def test_what_is_odd_in_a_file_is_noted(walker, file, old, new, note):
    trial = read_trial(walker, file(kick().replace(old, new)))
    assert_kicks(walker, trial)
    assert len(trial.notes) == 1 and note in trial.notes[0]


def test_one_pose_needs_no_frame_time(file):
    head, rows = kick().split("Frames: 30\nFrame Time: 0.04\n")
    assert read_bvh(file(f"{head}Frames: 1\nFrame Time: 0\n{rows.splitlines()[0]}")).times.tolist() == [0]


def test_one_of_two_skeletons_is_named_and_can_be_chosen(walker, file):
    skeleton, rows = kick().removeprefix("HIERARCHY\n").split("MOTION\nFrames: 30\nFrame Time: 0.04\n")
    both = "".join(re.sub("(ROOT|JOINT) ", rf"\1 {name}:", skeleton) for name in ("Ann", "Bob"))
    rows = [f"{rows.splitlines()[0]} {row}" for row in rows.splitlines()]
    path = file(f"HIERARCHY\n{both}MOTION\nFrames: 30\nFrame Time: 0.04\n" + "\n".join(rows))
    assert re.search("Ann:Hips.*Bob:Hips, took Ann:Hips", read_trial(walker, path).notes[0])
    assert_kicks(walker, read_trial(walker, path, TrialCfg(renames={"ankle_l": "Bob:LeftFoot"})))


def test_a_calibration_frame_is_left_out(walker, file):
    trial = read_trial(walker, file(kick(first=np.full(24, 40.0))))
    assert_kicks(walker, trial)
    assert trial.notes == ("Left out a calibration pose before frame 2.",)


def test_unknown_names_can_be_mapped(walker, file):
    path = file(kick(("a{S}", "b{S}", "c{S}")))
    with pytest.raises(SinewError, match="Pass --map ankle_l=JOINT"):
        read_trial(walker, path)
    assert_kicks(walker, read_trial(walker, path, TrialCfg(renames={"ankle_l": "cL", "ankle_r": "cR"})))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace("HIERARCHY", "hello"), "line 1: expected HIERARCHY"),
        (lambda text: text.replace("OFFSET 0 0 0", "OFFSET 0 zero 0"), "line 4: expected a number, not 'zero'"),
        (lambda text: text.replace("Xposition", "Wposition"), "line 5: 'Wposition' is not a new channel"),
        (lambda text: text.replace("}\nMOTION", "MOTION"), "line 43: the skeleton ends before its braces close"),
        (lambda text: text.replace("Time: 0.04", "Time: 0"), "line 47: Frame Time is 0"),
        (lambda text: text[:-20], "line 77: 22 values for 24 columns"),
        (lambda text: "HIERARCHY\nROOT a {\n" + "JOINT b {\n" * 100_000, "limit of 1,000 joints"),
        (lambda text: re.sub("OFFSET .*", "OFFSET 0 0 0", text), "no legs"),
    ],
)
def test_an_error_names_the_line_and_the_cause(walker, file, damage, message):
    with pytest.raises(SinewError, match=message):
        read_trial(walker, file(damage(kick())))


def test_a_body_without_legs_is_refused(file):
    with pytest.raises(SinewError, match="needs a body with two legs"):
        read_trial(load_body("neck"), file(kick()))


@given(st.integers(0, 1100), st.integers(0, 20), st.binary(max_size=4) | st.text("{}\n -.9").map(str.encode))
def test_a_damaged_file_reads_or_is_refused(walker, file, place, cut, insert):
    clean = kick().encode()
    with contextlib.suppress(SinewError):
        assert np.isfinite(read_trial(walker, file(clean[:place] + insert + clean[place + cut :])).poses).all()


def mutate(text, random):
    """``text`` with a few words or lines lost, repeated, swapped or replaced."""
    words = ["0", "-1", "1e14", "1e-300", "nan", "{", "}", "ROOT", "JOINT", "End", "CHANNELS", "MOTION", "Xscale", '"']
    for _ in range(random.integers(1, 4)):
        separator = random.choice([" ", "\n"])
        parts = text.split(separator)
        one, other = (int(len(parts) * random.random() ** 3) for _ in range(2))
        parts[one : one + random.choice([0, 1, 1, 1, 5])] = [[], [parts[other]], [random.choice(words)]][
            random.integers(3)
        ]
        text = separator.join(parts) or "0"
    if random.random() < 0.5:
        text = re.sub(r"(?<=OFFSET ).*", lambda old: old[0] if random.random() < 0.8 else "0 0 0", text)
    return text


@pytest.mark.filterwarnings("error")
def test_a_fuzzed_file_gives_finite_attitudes_or_is_refused(walker, file, runs=400):
    random, clean, read = np.random.default_rng(0), [kick(), rig(*stroll(frames=6))], 0
    for run in range(runs):
        with contextlib.suppress(SinewError):
            bvh = read_bvh(file(mutate(clean[run % 2], random)))
            actor = Actor(walker, bvh, joints := bvh_landmarks(bvh, {}), "")
            head = actor.head() if "head" in joints else 0
            assert np.isfinite(actor.pelvis + actor.foot("l") + actor.foot("r") + head + actor.path()[:, None]).all()
            read += 1
    assert 0.03 * runs < read < 0.9 * runs
