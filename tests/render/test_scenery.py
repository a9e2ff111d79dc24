from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from pxr import Usd, UsdGeom, UsdValidation

from sinew import SinewError
from sinew.graphics.figure import Figure
from sinew.graphics.raster.renderer import Renderer
from sinew.graphics.scene import Camera, Look, Shape
from sinew.graphics.scenery import terrain_shape
from sinew.motion.scene.terrain import Terrain, parse_lane
from sinew.render.film import FilmCfg, follow, pictures
from sinew.render.outputs import save_recording
from sinew.render.playhead import excerpt, marker_places, spread_out
from sinew.render.usd.recording import RecordingWriter, load_recording

SIZE = (320, 180)


def on_slope(recording, degrees):
    """The recording 20 m along a slope, with a goal 1 m ahead of where the first instance is half way."""
    grade, index, poses = np.tan(np.radians(degrees)), recording.body.coordinate_index, recording.poses.copy()
    ahead = poses[..., index["pelvis_tx"]]
    poses[..., index["pelvis_ty"]] += grade * ahead
    origins = recording.origins * (0, 1, 0) + np.array([1, 0, grade]) * 20
    markers = origins + np.array([1, 0, grade]) * (ahead[len(ahead) // 2, 0] + 1)
    terrain = Terrain([parse_lane(f"slope:{degrees}")], seed=7)
    return replace(recording, poses=poses, origins=origins, terrain=terrain, markers=markers)


@pytest.mark.parametrize("degrees", [-25, 25])
def test_the_camera_keeps_a_walker_on_a_slope_in_view_from_above_the_ground(stroll, degrees):
    recording = on_slope(stroll(1, 6), degrees)
    figure, frames = Figure(recording.body), slice(None, None, 20)
    shots = follow(figure, recording, recording.times[frames], 16 / 9)
    for poses, (camera, _) in zip(recording.poses[frames], shots, strict=True):
        pixels = camera.project(figure.frames(poses, recording.origins)[..., :3, 3], *SIZE)
        assert (pixels > 0).all() and (pixels < SIZE).all()
        assert camera.project(figure.bounds(figure.frames(poses, recording.origins))[0].mean(axis=0), *SIZE)[1] == (
            pytest.approx(90, abs=8)
        )
        assert camera.position[2] - camera.position[0] * np.tan(np.radians(degrees)) > 1.0


def test_a_walker_far_below_zero_is_drawn_with_its_ground_and_flag(stroll):
    recording = on_slope(stroll(1, 1), -15)
    times = recording.times[[25]]
    picture = next(pictures(recording, times, SIZE, FilmCfg())).astype(int)
    camera, look = follow(Figure(recording.body), recording, times, 16 / 9)[0]
    column, row = camera.project(recording.markers[0] + (0.07, 0.05, 0.88), *SIZE).astype(int)
    assert picture[row, column, 1] > 2 * picture[row, column, 0]
    assert np.median(picture[-20:, :, 2]) > 2 * 255 * look.background[2]
    assert (picture[..., 0] > 150).sum() > 300


def test_a_shadow_falls_where_the_light_meets_the_slope():
    terrain, look = Terrain([parse_lane("slope:-20")]), Look(ground=False, light=(0.0, 0.6, 0.8))
    spot = np.array([30.0, 0.0, -30 * np.tan(np.radians(20))]) + np.array([0.5, 0.5, -0.182])
    camera = Camera(spot + np.array([0, -3, 3]), spot)
    card = spot + 1.5 * np.array(look.light) + 0.2 * np.array([[-1, -1, 0], [1, -1, 0], [0, 1, 0]])
    ground, renderer = terrain_shape(terrain, camera, look), Renderer(*SIZE)
    lit, shaded = (renderer.render([ground, *more], camera, look) for more in ([], [Shape(card, [[0, 1, 2]])]))
    assert shaded[90, 160, 2] < 0.7 * lit[90, 160, 2]
    assert shaded[90, 200, 2] == lit[90, 200, 2]


def test_treads_can_be_told_apart_from_above():
    terrain, look = Terrain([parse_lane("steps")]), Look(ground=False)
    edge = np.array([terrain.treads(0)[1, 1], 0.5, 0.1])
    camera = Camera(edge + np.array([0, -0.01, 4]), edge)
    row = Renderer(*SIZE).render([terrain_shape(terrain, camera, look)], camera, look)[90, :, 2]
    assert np.median(row[165:185]) > 1.12 * np.median(row[135:155])


def test_terrain_and_markers_load_back_and_show_in_usd(tmp_path, stroll):
    recording = on_slope(stroll(2, 0.3), 10)
    save_recording(recording, tmp_path / "whole.usd")
    scenery = {"terrain": recording.terrain, "markers": recording.markers}
    with RecordingWriter(tmp_path / "streamed.usda", recording.body, recording.origins, 0.1, **scenery) as writer:
        for frame in zip(recording.times, recording.poses, recording.activations, recording.forces, strict=True):
            writer.append(*frame)
        assert load_recording(writer.path).terrain == recording.terrain
    for name in ("whole.usd", "streamed.usda"):
        loaded = load_recording(tmp_path / name)
        assert loaded.terrain == recording.terrain and np.array_equal(loaded.markers, recording.markers)
    stage = Usd.Stage.Open(str(tmp_path / "whole.usd"))
    validators = UsdValidation.ValidationRegistry().GetOrLoadAllValidators()
    assert [fault.GetErrorAsString() for fault in UsdValidation.ValidationContext(validators).Validate(stage)] == []
    ground, flags = (
        np.array(UsdGeom.Mesh.Get(stage, f"/Recording/{name}").GetPointsAttr().Get()) for name in ("Ground", "Markers")
    )
    tops = ground[ground[:, 2] > 0]
    assert len(tops) > 1000 and tops[:, 2] == pytest.approx(tops[:, 0] * np.tan(np.radians(10)), abs=1e-4)
    assert flags.reshape(2, -1, 3)[..., :2].mean(axis=1) == pytest.approx(recording.markers[:, :2], abs=0.01)


@pytest.mark.parametrize(
    ("name", "message"),
    [("sinew:terrain:sizes", "damaged"), ("sinew:terrain:seed", "seed"), ("sinew:markers", "points")],
)
def test_damaged_scenery_is_refused(tmp_path, stroll, name, message):
    path = tmp_path / "a.usd"
    save_recording(on_slope(stroll(1, 0.04), 5), path)
    stage = Usd.Stage.Open(str(path))
    stage.GetDefaultPrim().GetAttribute(name).Clear()
    stage.Save()
    with pytest.raises(SinewError, match=message):
        load_recording(path)


def test_markers_stay_with_their_instances(tmp_path, stroll):
    recording = replace(stroll(3, 0.1), origins=np.zeros((3, 3)), markers=np.eye(3))
    assert excerpt(recording, "a", instance=1).markers.tolist() == [[0, 1, 0]]
    assert marker_places(recording) - spread_out(recording) == pytest.approx(np.eye(3))
    with pytest.raises(SinewError, match="markers have the shape"):
        save_recording(replace(recording, markers=np.eye(2, 3)), tmp_path / "a.png")


def test_a_walker_that_has_left_the_terrain_is_still_drawn(tmp_path, stroll):
    recording = on_slope(stroll(1, 0.1), 5)
    recording = replace(recording, origins=recording.origins + np.array([500, 0, 0]))
    save_recording(recording, tmp_path / "a.usd")
    save_recording(load_recording(tmp_path / "a.usd"), tmp_path / "a.png", cfg=FilmCfg(size=SIZE))
    assert (np.array(Image.open(tmp_path / "a.png"))[..., 0] > 150).sum() > 300
