"""Flesh on a whole body, and in files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pxr import Usd, UsdGeom
from scipy.spatial import Delaunay

from sinew.anatomy.library import load_body
from sinew.cli._flesh import with_flesh
from sinew.errors import SinewError
from sinew.motion.recording import Recording
from sinew.motion.scene.props import Face
from sinew.render.film import FilmCfg
from sinew.render.outputs import fleshed, save_recording
from sinew.render.usd.recording import load_recording
from sinew.tissue.flesh.model import fit_flesh
from sinew.tissue.flesh.settings import FleshCfg
from sinew.tissue.flesh.simulation import FleshSimulation
from sinew_tasks.benchmarks._flesh_trials import enclosed_volume, posed, tensed


@pytest.fixture(scope="module")
def walker():
    return load_body("walker")


def test_a_crouch_keeps_the_volume_and_inverts_nothing(walker):
    model = fit_flesh(walker, 0.04)
    flesh, faces = FleshSimulation(model), model.surface.faces
    flesh.step(posed(walker, {"hip_flexion": 90, "knee_angle": -110, "hip_adduction": -10}), tensed(walker, {"vas": 1}))
    assert model.lattice.volume_ratios(flesh.nodes).min() > 0
    assert enclosed_volume(flesh.skin(), faces) == pytest.approx(
        enclosed_volume(model.surface.vertices, faces), rel=0.03
    )


def test_flesh_follows_each_instance_into_usd_and_pictures(walker, tmp_path):
    times, origins = 1 + np.arange(5) / 60, np.array([[0.0, 0, 0], [0, 2, 0]])
    poses, levels = np.tile(walker.default_pose, (5, 2, 1)), np.zeros((5, 2, len(walker.muscles)))
    poses[..., walker.coordinate_index["pelvis_tx"]] = 100 + 1.5 * times[:, None]
    recording, usd, png = (
        Recording(walker, times, poses, levels, levels, origins),
        tmp_path / "a.usd",
        tmp_path / "a.png",
    )
    with with_flesh(False, 50, "cpu", [usd, png], walker, 2, 0.1):
        save_recording(recording, usd)
        save_recording(recording, png, cfg=FilmCfg((160, 90)))

    stage = Usd.Stage.Open(str(usd))
    first, second = (UsdGeom.Mesh.Get(stage, f"/Recording/Flesh/Skin{n}").GetPointsAttr() for n in (0, 1))
    assert first.GetTimeSamples() == [0, 1, 2]
    assert np.abs(np.subtract(second.Get(2), first.Get(0)) - [0.1, 2, 0]).max() < 0.002
    assert np.array(first.Get(0))[:, 2].max() == pytest.approx(1.7, abs=0.15)
    assert load_recording(usd).poses == pytest.approx(poses)
    red, _, blue = np.array(Image.open(png).convert("RGB"), dtype=int).T
    assert (red > blue + 25).sum() > 150

    save_recording(recording, tmp_path / "bare.usd")
    bare = Usd.Stage.Open(str(tmp_path / "bare.usd"))
    assert not bare.GetPrimAtPath("/Recording/Flesh")


@pytest.mark.parametrize(
    ("resolution", "output", "instances", "seconds", "message"),
    [
        (7.9, "a.mp4", 1, 1, "from 8 to 50"),
        (float("nan"), "a.mp4", 1, 1, "from 8 to 50"),
        (20, "a.mot", 1, 1, "no output would show it"),
        (20, "a.png", 17, 1, "over the limit"),
        (20, "a.usd", 2, 121, "over the limit"),
    ],
)
def test_bad_requests_are_refused_before_any_work(resolution, output, instances, seconds, message):
    with pytest.raises(SinewError, match=message):
        with_flesh(True, resolution, None, [Path(output)], None, instances, seconds)


def test_a_body_without_meshes_is_refused(walker):
    bare = replace(walker, bones=tuple(replace(bone, meshes=()) for bone in walker.bones))
    with pytest.raises(SinewError, match="no bone meshes"):
        with_flesh(True, None, None, [Path("a.mp4")], bare, 1, 1)


def test_flesh_makes_way_for_a_simulated_head(tmp_path):
    body = load_body("human")
    poses, levels = np.tile(body.default_pose, (2, 1, 1)), np.zeros((2, 1, len(body.muscles)))
    poses[..., body.coordinate_index["yaw1"]] = 0.5
    face = Face(("digastric_l",), np.zeros((2, 1, 1)), np.tile([0, 0, 0, 1.0], (2, 1, 2, 1)))
    with fleshed(FleshCfg(resolution=50)):
        recording = Recording(body, np.array([0, 0.02]), poses, levels, levels, np.zeros((1, 3)), face=face)
        save_recording(recording, tmp_path / "a.usd")
    stage = Usd.Stage.Open(str(tmp_path / "a.usd"))
    skin, head = (UsdGeom.Mesh.Get(stage, f"/Recording/{name}") for name in ("Flesh/Skin0", "Face/Head0/Skin"))
    assert head.ComputeVisibility() != UsdGeom.Tokens.invisible
    placement = np.array(head.ComputeLocalToWorldTransform(0))
    flesh, own = (
        np.array(skin.GetPointsAttr().Get(0)),
        head.GetPointsAttr().Get(0) @ placement[:3, :3] + placement[3, :3],
    )
    assert own[:, 2].min() < flesh[:, 2].max() < own[:, 2].max() - 0.1
    top = flesh[flesh[:, 2] > flesh[:, 2].max() - 0.01]
    assert (Delaunay(own).find_simplex(top) >= 0).all()
