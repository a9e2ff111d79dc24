"""Flesh on a whole body, and in files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pxr import Usd, UsdGeom

from sinew.anatomy.library import load_body
from sinew.cli._flesh import with_flesh
from sinew.errors import SinewError
from sinew.motion.recording import Recording
from sinew.render.film import FilmCfg
from sinew.render.outputs import save_recording
from sinew.render.usd import load_recording
from sinew.tissue.flesh.model import fit_flesh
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
