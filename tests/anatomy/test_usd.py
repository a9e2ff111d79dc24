import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pxr import Usd, UsdPhysics

from sinew import SinewError
from sinew.anatomy import schema
from sinew.anatomy.library import body_path, load_body, read_body
from sinew.anatomy.usd import write_body


@pytest.fixture(scope="module")
def walker():
    return load_body("walker")


def layer_over_walker(folder, text, scope="Muscles"):
    path = folder / "edited.usda"
    header = f'#usda 1.0\n(\ndefaultPrim = "walker"\nsubLayers = [@{body_path("walker")}@]\n)\n'
    path.write_text(f'{header}over "walker" {{\nover "Anatomy" {{\nover "{scope}" {{\n{text}\n}}\n}}\n}}\n')
    return path


def test_the_walker_is_the_published_model(walker):
    assert (len(walker.free_coordinates), len(walker.muscles)) == (14, 22)
    assert walker.mass == pytest.approx(75.1646)
    assert "Ong" in walker.credits


def test_the_planar_variant_keeps_the_sagittal_coordinates():
    legs = [f"{joint}_{side}" for side in "rl" for joint in ("hip_flexion", "knee_angle", "ankle_angle")]
    assert load_body("walker_planar").free_coordinates == ["pelvis_tilt", "pelvis_tx", "pelvis_ty", *legs]


def test_the_asset_holds_an_articulation_and_typed_muscles():
    stage = Usd.Stage.Open(str(body_path("walker")))
    assert sum(prim.HasAPI(UsdPhysics.ArticulationRootAPI) for prim in stage.Traverse()) == 1
    assert sum(prim.GetTypeName() == "SinewMuscle" for prim in stage.Traverse()) == 22


def test_the_schema_is_registered_and_current():
    probe = "import sinew.anatomy.usd; from pxr import Usd; "
    probe += "print(Usd.SchemaRegistry().FindConcretePrimDefinition('SinewMuscle').GetPropertyNames())"
    assert "sinew:maxIsometricForce" in subprocess.check_output([sys.executable, "-c", probe], text=True)
    assert {name: (schema.PLUGIN / name).read_text() for name in schema.plugin_files()} == schema.plugin_files()


@pytest.mark.parametrize("suffix", [".usda", ".usdc", ".usd"])
def test_a_body_comes_back_as_it_was_written(walker, tmp_path, suffix):
    write_body(walker, tmp_path / f"body{suffix}")
    read = read_body(tmp_path / f"body{suffix}")
    assert dataclasses.replace(read, bones=()) == dataclasses.replace(walker, bones=())
    for ours, theirs in zip(read.bones, walker.bones, strict=True):
        assert dataclasses.replace(ours, meshes=()) == dataclasses.replace(theirs, meshes=())
        assert all(np.array_equal(a.faces, b.faces) for a, b in zip(ours.meshes, theirs.meshes, strict=True))


@given(
    st.lists(st.text(st.characters(min_codepoint=1, codec="utf-8"), min_size=1), min_size=2, max_size=3, unique=True)
)
def test_any_name_stays_text(walker, tmp_path_factory, names):
    muscles = tuple(dataclasses.replace(walker.muscles[0], name=name) for name in names)
    bones = tuple(dataclasses.replace(bone, meshes=()) for bone in walker.bones)
    path = tmp_path_factory.getbasetemp() / "named.usda"
    write_body(dataclasses.replace(walker, muscles=muscles, bones=bones, markers=(), credits=names[0]), path)
    read = read_body(path)
    assert (read.muscle_names, read.credits) == (names, names[0])


def test_a_layer_changes_one_muscle(walker, tmp_path):
    edited = read_body(layer_over_walker(tmp_path, 'over "soleus_r" {\ndouble sinew:maxIsometricForce = 123\n}'))
    changed = [new for new, old in zip(edited.muscles, walker.muscles, strict=True) if new != old]
    assert [(muscle.name, muscle.max_isometric_force) for muscle in changed] == [("soleus_r", 123)]


@pytest.mark.parametrize(
    ("muscle", "edit", "message"),
    [
        ("soleus_r", "double sinew:maxIsometricForce = -5", "soleus_r: max_isometric_force is -5"),
        ("soleus_r", "double sinew:optimalFiberLength = nan", "soleus_r: optimal_fiber_length is nan"),
        ("soleus_r", "double sinew:tendonSlackLength = 0", "soleus_r: an elastic tendon needs"),
        ("soleus_r", "double sinew:maxIsometricForse = 5", "Closest: sinew:maxIsometricForce"),
        ("soleus_r", 'string sinew:pennation = "steep"', "sinew:pennation must be a double"),
        ("soleus_r", 'token sinew:model = "huxley"', "Use thelen, millard"),
        ("soleus_r", "double[] sinew:shape = [1, 2]", "shape needs 4 values"),
        ("soleus_rr", "double sinew:pennation = 0", "overrides no part. Closest: soleus_r"),
        ("soleus_r", 'def SinewPathPoint "p" {\nstring sinew:bone = "tibbia_r"\n}', "Closest: tibia_r"),
        ("soleus_r", "double = =", "not readable as USD"),
    ],
)
def test_a_broken_layer_is_refused_in_one_line(tmp_path, capfd, muscle, edit, message):
    with pytest.raises(SinewError, match=r"edited\.usda") as refusal:
        read_body(layer_over_walker(tmp_path, f'over "{muscle}" {{\n{edit}\n}}'))
    assert message in str(refusal.value)
    assert "\n" not in str(refusal.value)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"#usda 1.0\n", "holds no Sinew body"),
        (b"#usda 1.0\n(subLayers = [@gone.usda@])\n", "gone.usda"),
        (b'#usda 1.0\ndef "a" {\nint sinew:formatVersion = 99\n}\n', "newer"),
        (body_path("walker").with_suffix(".usdc").read_bytes()[:5000], "not readable"),
    ],
    ids=["empty", "no body", "missing layer", "newer", "cut off"],
)
def test_a_broken_file_is_refused(tmp_path, content, message):
    (tmp_path / "body.usd").write_bytes(content)
    with pytest.raises(SinewError, match=message):
        read_body(tmp_path / "body.usd")
