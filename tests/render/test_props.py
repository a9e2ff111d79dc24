from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import trimesh
from pxr import Usd, UsdGeom, UsdValidation

from sinew import SinewError
from sinew.anatomy.library import load_body
from sinew.graphics.figure import Figure
from sinew.motion.recording import Recording
from sinew.motion.scene.props import Ink, Piece, Prop, View
from sinew.render.film import FilmCfg, follow, pictures
from sinew.render.outputs import save_recording
from sinew.render.playhead import excerpt, ink_strokes, prop_poses
from sinew.render.prop_shapes import PropShapes
from sinew.render.solids import prop_solids
from sinew.render.usd.recording import load_recording

SIZE = (320, 180)
RED, GREEN, BLUE = (1.0, 0.0, 0.0), (0.0, 0.8, 0.0), (0.0, 0.0, 1.0)
NAME = 'a "ball" @b@ </Recording/Body> é'


def at(*position):
    return np.array([[[*position, 0, 0, 0, 1]]], dtype=float)


@pytest.fixture(scope="module")
def old():
    """Two bare walkers, written when the format's version was 1."""
    return load_recording(Path(__file__).with_name("recording_v1.usdc"))


@pytest.fixture(scope="module")
def putt(stroll, old):
    """Far from the walker, a ball rolls over a green whose top and hole are flush with the floor, and a pen draws."""
    recording = stroll(1, 0.2, old.body)
    discs = Piece("cylinder", (0.3, 0.001, 0.0), color=BLUE), Piece("cylinder", (1.0, 0.001, 0.0), color=GREEN)
    path = np.linspace(at(20, -0.5, 0.15)[0], at(20, 0.5, 0.15)[0], 11)
    ball = Prop(NAME, (Piece("sphere", (0.1, 0.0, 0.0), color=RED),), path)
    ink = Ink(NAME, path[..., :3] + (0, 0, 0.5), (np.arange(11) != 5)[:, None], 0.04, RED)
    view = View((20.0, 0.0, 0.0), 1.0, 0.0, 0.6)
    return replace(recording, props=(Prop("green", discs, at(20, 0, -0.001)), ball), inks=(ink,), view=view)


def colors(recording, frame, points):
    times = recording.times[[frame]]
    camera = follow(Figure(recording.body), recording, times, 16 / 9)[0][0]
    columns, rows = camera.project(points, *SIZE).astype(int).T
    return next(pictures(recording, times, SIZE, FilmCfg())).astype(int)[rows, columns]


@pytest.mark.parametrize(
    ("shape", "volume"),
    [("box", 48), ("sphere", 4 / 3 * np.pi), ("cylinder", 4 * np.pi), ("capsule", 16 / 3 * np.pi)],
)
def test_a_piece_has_the_volume_of_its_shape_and_faces_outwards(shape, volume):
    piece = Piece(shape, (1.0, 2.0, 3.0), (5.0, 0.0, 0.0), (0.5, 0.5, 0.5, 0.5))
    solid = prop_solids([Prop("a", (piece,), at(0, 0, 0))])[0][0]
    mesh = trimesh.Trimesh(solid.vertices, solid.faces)
    assert mesh.volume == pytest.approx(volume, rel=0.01) and mesh.center_mass == pytest.approx([5, 0, 0], abs=1e-6)
    assert ((solid.vertices - mesh.center_mass) * solid.normals).sum(axis=1).min() > 0


def test_flush_discs_show_cleanly_with_the_smaller_on_top(putt):
    angles = np.linspace(0, 2 * np.pi, 100)
    ring = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    seen = colors(replace(putt, props=putt.props[:1], inks=()), 0, np.r_[0.2 * ring, 0.8 * ring] + (20, 0, 0))
    assert (seen[:100, :2] < 10).all() and (seen[100:, ::2] < 10).all() and (seen.max(axis=1) > 120).all()


def test_a_ball_moves_and_shades_the_green(putt):
    shadow = putt.props[1].poses[0, 0, :3] - 0.15 * np.array([0.65, 0.72, 1.0])
    start, end = (colors(putt, frame, [(20, -0.5, 0.15), (20, 0.5, 0.15), shadow]) for frame in (0, 10))
    assert start[:2].argmax(axis=1).tolist() == [0, 1] and end[:2].argmax(axis=1).tolist() == [1, 0]
    assert start[2, 1] < 0.85 * end[2, 1]


def test_ink_grows_while_the_pen_is_down(putt):
    points = [(20, y, 0.65) for y in (-0.35, 0.0, 0.35)]
    assert (colors(putt, 3, points)[:, 0] > 120).tolist() == [True, False, False]
    assert (colors(putt, 10, points)[:, 0] > 120).tolist() == [True, False, True]
    assert ink_strokes(replace(putt.inks[0], points=0 * putt.inks[0].points))[0].tolist() == [0, 6]


def test_a_prop_glides_the_short_way_round_but_not_across_a_reset():
    poses = np.concatenate([at(0, 0, 0), at(0.2, 0, 0) * [1, 1, 1, 1, 1, 1, -1], at(5, 0, 0), at(np.nan, 0, 0)])
    assert prop_poses(poses, np.arange(4), 0.5) == pytest.approx(at(0.1, 0, 0)[0])
    assert [prop_poses(poses, np.arange(4), time)[:, 0].tolist() for time in (1.4, 1.6, 2.4, 3)] == [
        [0.2],
        [5],
        [5],
        [],
    ]


def test_a_hidden_prop_and_an_unused_pen_draw_nothing(tmp_path, putt):
    ball, ink = replace(putt.props[1], poses=at(np.nan, 0, 0)), replace(putt.inks[0], down=np.zeros((11, 1), bool))
    hidden = replace(putt, props=(ball, Prop("empty", (), at(0, 0, 0))), inks=(ink,))
    save_recording(hidden, tmp_path / "a.usd")
    assert colors(load_recording(tmp_path / "a.usd"), 0, [(20, -0.5, 0.15), (20, -0.5, 0.65)])[:, 0].max() < 100


def test_props_stay_with_their_instances_and_frames(stroll, putt):
    poses = np.tile(putt.props[1].poses, (1, 2, 1))
    pair = replace(stroll(2, 0.2), origins=np.zeros((2, 3)), props=(replace(putt.props[1], poses=poses),))
    assert PropShapes(pair).props(2.0)[0].placements[:, 0, 1, 3] == pytest.approx([-0.5, 1.5])
    assert excerpt(pair, "a", 1, 2.1).props[0].poses == pytest.approx(poses[5:, 1:])
    assert [len(prop.poses) for prop in excerpt(putt, "a", start=2.1).props] == [1, 6]


def test_the_users_view_wins_and_neighbours_do_not_block_it(stroll, putt):
    front = FilmCfg(view=View((2.6, 0.0, 0.9), 1.0, 0.0, 0.0))
    pair = replace(stroll(2, 0.2, putt.body), origins=np.array([[0, 0, 0], [3.7, 0, 0]]), view=putt.view)
    alone = replace(excerpt(pair, "a", 0), view=front.view)
    first, second = (
        next(pictures(each, each.times[:1], SIZE, cfg)) for each, cfg in ((pair, front), (alone, FilmCfg()))
    )
    assert (first == second).all() and (first[..., 0] > 150).sum() > 100


@pytest.mark.parametrize("suffix", [".usda", ".usdc"])
def test_props_load_back_exactly_and_move_in_usd(tmp_path, putt, suffix):
    save_recording(putt, path := tmp_path / f"a{suffix}")
    loaded = load_recording(path)
    assert loaded.view == putt.view
    for found, kept in zip(loaded.props + loaded.inks, putt.props + putt.inks, strict=True):
        assert all(np.array_equal(value, vars(found)[name]) for name, value in vars(kept).items())
    stage = Usd.Stage.Open(str(path))
    validators = UsdValidation.ValidationRegistry().GetOrLoadAllValidators()
    assert [fault.GetErrorAsString() for fault in UsdValidation.ValidationContext(validators).Validate(stage)] == []
    ball = UsdGeom.PointInstancer.Get(stage, "/Recording/Props/Prop1")
    assert np.array(ball.ComputeInstanceTransformsAtTime(6, 6))[0] == pytest.approx(
        np.vstack([np.eye(3, 4), (20, 0.5, 0.15, 1)])
    )
    parts = [UsdGeom.Imageable(part) for part in stage.GetPrimAtPath("/Recording/Inks/Ink0").GetChildren()]
    assert [sum(part.ComputeVisibility(code) != "invisible" for part in parts) for code in (0, 3, 6)] == [0, 2, 4]
    assert UsdGeom.Camera.Get(stage, "/Recording/Camera").GetCamera(3).transform[3][0] > 22


def test_a_recording_of_version_1_opens_whole(old):
    assert old.times.tolist() == [0, 0.02, 0.04] and len(old.body.muscles) == 22
    assert (old.poses.T == [0, 0.125, 0.25]).all() and (old.activations == 0.5).all() and (old.forces == 50).all()
    assert np.array_equal(old.origins, np.eye(2, 3)) and np.array_equal(old.markers, 3 * np.eye(2, 3))
    assert (old.props, old.inks, old.view) == ((), (), None)


def test_damaged_props_are_refused(tmp_path, putt):
    save_recording(putt, path := tmp_path / "a.usd")
    stage = Usd.Stage.Open(str(path))
    stage.GetAttributeAtPath("/Recording/Props/Prop0.sinew:pieces:size").Set([1.0])
    stage.Save()
    with pytest.raises(SinewError, match=r"Prop0: .* damaged"):
        load_recording(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"props": (Prop("a", (), np.zeros((2, 1, 7))),)}, "poses have the shape"),
        ({"props": (Prop("a", (Piece("cone", (1, 1, 1)),), at(0, 0, 0)),)}, "cannot draw a 'cone'"),
        ({"props": (Prop("a", (Piece("box", (1, 0, 1)),), at(0, 0, 0)),)}, "size"),
        ({"inks": (Ink("a", np.zeros((11, 1, 3)), np.ones((11, 1), bool), 0.01, (255, 0, 0)),)}, "colour"),
        ({"view": View((0, 0, 0), 1, 0, 20)}, "radians"),
    ],
)
def test_unsound_props_are_refused(tmp_path, putt, change, message):
    with pytest.raises(SinewError, match=message):
        save_recording(replace(putt, **change), tmp_path / "a.png")


def test_a_bobbing_neck_gets_a_still_camera_on_its_head_and_shoulders_and_no_floor():
    neck, levels = load_body("neck"), np.zeros((3, 1, 1))
    poses, figure = np.tile(neck.default_pose, (3, 1, 1)), Figure(neck)
    poses[1:, 0, neck.coordinate_index["spine_ty"]] = 0.05
    recording = Recording(neck, np.arange(3.0), poses, levels, levels + np.zeros(len(neck.muscles)), np.zeros((1, 3)))
    (camera, look), (last, _) = follow(figure, recording, recording.times[::2], 16 / 9)
    rows = camera.project(figure.frames(poses[0, 0])[:, :3, 3], *SIZE)[:, 1]
    assert not look.ground and np.array_equal(camera.position, last.position)
    assert 0 < rows[neck.bone_index["skull"]] < rows[neck.bone_index["rscapula"]] < SIZE[1] < rows[0]
