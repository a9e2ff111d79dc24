from dataclasses import replace

import av
import numpy as np
import pytest
from PIL import Image

from sinew import SinewError
from sinew.anatomy.library import load_body
from sinew.graphics.figure import Figure, draw_body
from sinew.muscle.paths import path_geometry
from sinew.render.film import FilmCfg, follow, frame_times, pictures
from sinew.render.outputs import save_recording
from sinew.render.playhead import sample, spread_out

SMALL = FilmCfg(size=(320, 180))


def picture(recording, **options):
    return next(pictures(recording, recording.times[:1], (320, 180), FilmCfg(**options))).astype(int)


def bone_pixels(image):
    return (image.min(axis=-1) > 110) & (image[..., 0] > image[..., 2])


def test_drawn_muscles_are_as_long_as_the_simulated_ones(walker, stroll):
    poses = stroll().poses[::10, 0]
    lines = Figure(walker).place(poses).lines
    assert np.linalg.norm(np.diff(lines, axis=2), axis=-1).sum(-1) == pytest.approx(
        path_geometry(walker, poses)[0], abs=1e-4
    )


def test_a_belly_swells_as_it_shortens(walker):
    figure, poses = Figure(walker), np.tile(walker.default_pose, (2, 1))
    poses[:, walker.coordinate_index["ankle_angle_r"]] = 0.3, -0.6
    radii = figure.strands.spindles(figure.place(poses).lines, 24).radii[:, walker.muscle_names.index("soleus_r")]
    assert radii[1].max() > 1.05 * radii[0].max() > 4 * radii[0, -1]


def test_muscles_turn_from_blue_to_warm_with_activation_or_force(stroll):
    recording = stroll()
    pulling = replace(recording, activations=0 * recording.activations, forces=0 * recording.forces + 1e4)
    resting, active = picture(pulling), picture(replace(pulling, activations=pulling.activations + 1))
    changed = np.abs(resting - active).max(axis=-1) > 80
    assert changed.sum() > 100
    assert resting[changed].mean(axis=0).argmax() == 2 and active[changed].mean(axis=0).argmax() == 0
    assert (picture(pulling, color="force") == active).all()


@pytest.mark.parametrize("count", [1, 4])
def test_the_camera_keeps_every_body_in_view_and_moves_smoothly(walker, stroll, count):
    recording, figure = stroll(count, 6), Figure(walker)
    turn = 0.4 * (recording.times[:, None] - 2)
    for name, value in (("pelvis_tx", np.sin(turn) * 3), ("pelvis_tz", np.cos(turn) * 3), ("pelvis_rotation", turn)):
        recording.poses[..., walker.coordinate_index[name]] = value
    times = frame_times(recording, 30)
    cameras = [camera for camera, _ in follow(figure, recording, times, 16 / 9)]
    boxes = figure.bounds(figure.frames(sample(recording, times)[0], recording.origins))
    pixels = np.array([camera.project(box, 960, 540) for camera, box in zip(cameras, boxes, strict=True)])
    assert (pixels > 0).all() and (pixels < (960, 540)).all()
    assert np.abs(np.diff([camera.position for camera in cameras], 2, axis=0)).max() * 30**2 < 3.0
    if count == 1:
        assert np.ptp(pixels[..., 1], axis=-1).min() > 0.7 * 540


def test_a_crowd_starts_on_the_first_instance_and_ends_on_many(stroll):
    recording = stroll(64, 4)
    first, last = (camera for camera, _ in follow(Figure(recording.body), recording, recording.times[[0, -1]], 16 / 9))
    assert np.linalg.norm(np.subtract(first.target, (2.6, 0, 0.9))) < 0.3
    feet = last.project(recording.origins + np.array([1.3 * 6, 0, 0]), 320, 180)
    assert (feet > 0).all() and (feet < (320, 180)).all()
    image = next(pictures(recording, recording.times[-1:], (320, 180), SMALL))
    assert np.ptp(np.flatnonzero(bone_pixels(image).any(axis=0))) > 200


def test_instances_that_share_an_origin_are_drawn_apart(stroll):
    places = spread_out(replace(stroll(5), origins=np.zeros((5, 3))))
    assert np.linalg.norm(places[:, None] - places, axis=-1)[~np.eye(5, dtype=bool)].min() >= 2


def test_a_reset_is_a_cut_and_not_a_glide(walker, stroll):
    recording, forward = stroll(), walker.coordinate_index["pelvis_tx"]
    recording.poses[10:, 0, forward] -= 20
    assert sample(recording, [2.185, 2.11])[0][:, 0, forward] == pytest.approx([1.3 * 2.18, 1.3 * 2.11])


@pytest.mark.parametrize(("name", "frames"), [("walk.mp4", 13), ("walk.gif", 11)])
def test_a_video_lasts_as_long_as_the_recording_and_shows_a_moving_body(tmp_path, stroll, name, frames):
    calls = []
    save_recording(stroll(1, 0.4), tmp_path / name, lambda *call: calls.append(call), SMALL)
    with av.open(tmp_path / name) as file:
        bones = [bone_pixels(frame.to_ndarray(format="rgb24")) for frame in file.decode(video=0)]
    assert len(bones) == frames and calls[-1] == (frames, frames)
    assert min(each.sum() for each in bones) > 500 and (bones[0] ^ bones[-1]).sum() > 200


@pytest.mark.parametrize("suffix", [".png", ".mp4", ".usdc"])
def test_odd_recordings_are_still_saved(tmp_path, walker, stroll, suffix):
    exploded = stroll(2, 0.1)
    exploded.poses[2, 1], exploded.poses[3, 1], exploded.activations[2] = np.nan, 1e30, np.inf
    bare = replace(walker, muscles=(), bones=tuple(replace(bone, meshes=()) for bone in walker.bones))
    for number, recording in enumerate([exploded, stroll(1, 0), stroll(1, 0.1, bare)]):
        save_recording(recording, tmp_path / f"{number}{suffix}", cfg=SMALL)
        if suffix == ".png":
            assert bone_pixels(np.array(Image.open(tmp_path / f"{number}.png"))).sum() > 20
    assert len(list(tmp_path.iterdir())) == 3


def test_a_recording_that_does_not_fit_its_body_is_refused(tmp_path, stroll):
    recording = stroll()
    for change in ({"poses": recording.poses[..., 1:]}, {"times": recording.times[::-1]}, {"times": np.zeros(0)}):
        with pytest.raises(SinewError, match=r"a\.mp4: the recording"):
            save_recording(replace(recording, **change), tmp_path / "a.mp4")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["walker", "neck"])
def test_a_body_is_drawn_whole_three_times(name):
    image = draw_body(load_body(name), size=(480, 360)).astype(int)
    drawn = image[..., 0] > image[..., 2] + 10
    assert not (drawn[[0, -1]].any() or drawn[:, [0, -1]].any())
    assert (np.diff(drawn.any(axis=0).astype(int)) == 1).sum() == 3


def test_opensim_opens_a_mot_and_puts_the_bones_where_they_are_drawn(tmp_path, walker, stroll, data, opensim):
    recording = stroll(2)
    save_recording(recording, tmp_path / "walk.mot")
    assert opensim.Storage(str(tmp_path / "walk.mot")).getSize() == 51
    table, model = (
        opensim.TimeSeriesTable(str(tmp_path / "walk.mot")),
        opensim.Model(str(data / "anatomy/gait14dof22musc.osim")),
    )
    state = model.initSystem()
    model.getSimbodyEngine().convertDegreesToRadians(table)
    for name in table.getColumnLabels():
        model.getCoordinateSet().get(name).setValue(state, table.getDependentColumn(name)[17])
    drawn = Figure(walker).frames(recording.poses[17, 0])
    for name in ("toes_r", "tibia_l", "torso"):
        x, y, z = model.getBodySet().get(name).getPositionInGround(state).to_numpy()
        assert drawn[walker.bone_index[name], :3, 3] == pytest.approx([x, -z, y], abs=1e-5)
