"""The asset, and heads built from meshes."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree

from sinew import SinewError
from sinew.face.asset import load_face, save_face
from sinew.face.build.template import load_template
from sinew.face.simulation import FaceSimulation
from sinew.face.units import excitations


def test_the_shipped_head_is_the_one_that_the_template_gives(model):
    assert model.skin.points == pytest.approx(load_template().default_head(), abs=1e-6)


def test_a_face_survives_saving_and_a_damaged_one_is_refused(model, tmp_path):
    path, tissue = tmp_path / "head.usd", model.tissue
    save_face(model, path)
    assert np.array_equal(load_face(path).tissue.fibres.origin, tissue.fibres.origin)
    for fibres, message in (
        (replace(tissue.fibres, patch=tissue.fibres.patch + 10**6), "out of range"),
        (replace(tissue.fibres, tension=tissue.fibres.tension[:5]), "wrong size"),
    ):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("sinew.face.asset._draw_muscles", lambda stage, model: None)
            save_face(replace(model, tissue=replace(tissue, fibres=fibres)), path)
        with pytest.raises(SinewError, match=message):
            load_face(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(SinewError, match="not a USD file"):
        load_face(path)


@pytest.mark.parametrize(("unit", "scan"), [("AU12", "mouthSmile"), ("AU04", "browDown"), ("AU45", "eyeBlink")])
def test_units_move_skin_the_way_that_scanned_people_do(data, model, hold, unit, scan):
    folder = data / "face" / "ict"
    lines = (folder / "generic_neutral_mesh.obj").read_text().splitlines()
    points = np.array([line.split()[1:4] for line in lines if line.startswith("v ")], float)
    with np.load(folder / "expression_offsets.npz") as offsets:
        theirs = (offsets[f"{scan}_L"] + offsets[f"{scan}_R"]).astype(float)[:9409]
    eyes = points[21451:24591].mean(axis=0)
    front = np.flatnonzero((model.skin.openness > 0.5) & (model.skin.chart[:, 2] > 0) & (model.skin.chart[:, 1] > -110))
    theirs = theirs[KDTree((points[:9409] - eyes) / 100).query(model.skin.points[front])[1]]
    ours = (hold(**{unit: 1}).points - model.skin.points)[front]
    assert (ours * theirs).sum() / np.linalg.norm(ours) / np.linalg.norm(theirs) > 0.6


def test_another_mesh_becomes_a_working_face_whatever_its_axes_and_unit(data, media, model, run, tmp_path):
    mesh = trimesh.load_mesh(data / "face" / "ict" / "generic_neutral_mesh.obj", skip_materials=True)
    trimesh.Trimesh(mesh.vertices[:, [0, 2, 1]] * [10, -10, 10], mesh.faces).export(tmp_path / "z_up.ply")
    figures, _ = run("face-build", "z_up.ply", "-o", "head.usd")
    assert figures["fit_error_mm"] < 1
    head = load_face(tmp_path / "head.usd")
    assert np.linalg.norm(head.skin.points - model.skin.points, axis=1).mean() > 0.002
    simulation = FaceSimulation(head)
    simulation.step(excitations({"AU12": 1}, head.muscles), 0.2)
    assert (simulation.state().points - head.skin.points)[head.skin.nearest(np.array([25, -67, 15])), 1] > 0.006


def test_a_file_that_is_no_head_is_refused(run, tmp_path):
    (tmp_path / "notes.obj").write_text("not a mesh")
    assert "notes.obj" in run("face-build", "notes.obj", "-o", "head.usd")[1]
    assert not (tmp_path / "head.usd").exists()
