import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pxr import UsdValidation

from sinew.anatomy.importing import import_model
from sinew.anatomy.library import open_stage, read_body
from sinew.anatomy.portable import BODIES
from sinew.anatomy.usd import write_body

SCRIPT = Path(__file__).parents[2] / "scripts" / "build_bodies.py"


def faults(path):
    stage, validators = open_stage(path), UsdValidation.ValidationRegistry().GetOrLoadAllValidators()
    return [error.GetMessage() for error in UsdValidation.ValidationContext(validators).Validate(stage)]


@pytest.mark.parametrize(("name", "source"), [("walker", "gait14dof22musc.osim"), ("neck", "neck/hyoid.osim")])
def test_a_shipped_body_is_what_the_script_writes(name, source, data):
    shipped, built = read_body(BODIES / f"{name}.usdc"), runpy.run_path(str(SCRIPT))[name](data / "anatomy" / source)
    for part in ("muscles", "coordinates", "limits", "bushings", "credits"):
        assert getattr(shipped, part) == getattr(built, part)
    for ours, theirs in zip(shipped.bones, built.bones, strict=True):
        assert replace(ours, meshes=(), contacts=()) == replace(theirs, meshes=(), contacts=())
        assert all(np.allclose(a.vertices, b.vertices) for a, b in zip(ours.meshes, theirs.meshes, strict=True))


@pytest.mark.parametrize(("name", "muscles"), [("walker", 22), ("neck", 72)])
def test_a_shipped_body_is_valid_usd(name, muscles):
    assert faults(BODIES / f"{name}.usdc") == []
    assert len(read_body(BODIES / f"{name}.usdc").muscles) == muscles


def test_every_reference_model_imports_as_valid_usd(data, tmp_path):
    models = sorted((data / "anatomy").rglob("*.osim"))
    assert len(models) >= 8
    for model in models:
        body, path = import_model(model), tmp_path / f"{model.stem}.usdc"
        write_body(body, path)
        assert faults(path) == []
        assert read_body(path).muscles == body.muscles
