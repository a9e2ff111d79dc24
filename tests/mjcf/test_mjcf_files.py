import contextlib
import re
import shutil
import time
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sinew import SinewError
from sinew.anatomy.mjcf import read_mjcf, read_myo_sim

shares_its_files = settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def essence(body):
    meshes = [mesh.vertices.tobytes() for bone in body.bones for mesh in bone.meshes]
    return meshes, replace(body, name="", bones=tuple(replace(bone, meshes=()) for bone in body.bones))


SAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: ('<?xml version="1.0" encoding="UTF-8"?>' + text).encode("utf-16"),
    "cp1252": lambda text: ("<!-- Müller -->" + text).encode("cp1252"),
    "blank rows": lambda text: ("\n\n" + text.replace("\n", "\n \n")).encode(),
    "single quotes": lambda text: text.replace('"', "'").encode(),
    "dashes in a comment": lambda text: ("<!-- one -- two --->" + text).encode(),
    "no space between attributes": lambda text: text.replace('" pos=', '"pos=').encode(),
    "backslashes": lambda text: text.replace("parts/", "parts\\").encode(),
    "letter case of paths": lambda text: text.replace("parts/muscles.xml", "Parts/MUSCLES.XML").encode(),
}


@pytest.mark.parametrize("saved", SAVED)
def test_a_file_as_people_save_it_reads_like_the_clean_one(arm, saved):
    clean = essence(read_mjcf(arm))
    arm.write_bytes(SAVED[saved](arm.read_text()))
    assert essence(read_mjcf(arm)) == clean


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("arm.xml", 'mass="2"', 'mass="2,5"', r"arm.xml, line 8: .*mass"),
        ("arm.xml", "<inertial", "<Inertial", r"arm.xml, line 8: .*Inertial"),
        ("arm.xml", "</worldbody>", "", r"arm.xml, line \d+: broken XML"),
        ("arm.xml", 'stiffness="0.5"', 'stiffness="nan"', r"arm.xml, line 16: stiffness .*nan"),
        ("arm.xml", "parts/muscles", "parts/absent", r"arm.xml, line 24: .*absent.xml' is missing"),
        ("parts/muscles.xml", 'site="insertion"', 'site="nowhere"', r"muscles.xml, line 3: .*nowhere"),
        ("parts/muscles.xml", "<tendon>", '<include file="parts/muscles.xml"/><tendon>', r"line 2: .*included twice"),
    ],
)
def test_errors_name_the_file_line_and_cause(arm, file, old, new, message):
    edit(arm.parent / file, old, new)
    with pytest.raises(SinewError, match=message):
        read_mjcf(arm)


def test_a_fragment_and_an_unknown_name_are_explained(arm):
    with pytest.raises(SinewError, match="part of a model"):
        read_mjcf(arm.parent / "parts" / "muscles.xml")
    with pytest.raises(SinewError, match="myolegs"):
        read_myo_sim("myoleg")


def test_a_missing_mesh_is_listed_unless_a_mass_depends_on_it(arm):
    clean = read_mjcf(arm)
    shutil.rmtree(arm.parent / "meshes")
    body = read_mjcf(arm)
    assert (body.muscles, body.mass) == (clean.muscles, clean.mass)
    assert any("bone.stl" in note for note in body.approximations)
    arm.write_text(re.sub("<inertial.*", "", arm.read_text()))
    with pytest.raises(SinewError, match=r"line 4: .*bone.stl.*mass of upper"):
        read_mjcf(arm)


@pytest.mark.parametrize("route", ["relative", "absolute", "link"])
def test_includes_stay_within_the_models_folder_or_the_root(arm, tmp_path, route):
    clean, inside, outside = essence(read_mjcf(arm)), arm.parent / "parts" / "muscles.xml", tmp_path / "muscles.xml"
    inside.rename(outside)
    if route == "link":
        inside.symlink_to(outside)
    else:
        edit(arm, "parts/muscles.xml", "../muscles.xml" if route == "relative" else str(outside))
    with pytest.raises(SinewError, match=r"line 24: .*outside the model's folder"):
        read_mjcf(arm)
    assert essence(read_mjcf(arm, root=tmp_path)) == clean


def test_meshes_textures_and_attached_models_stay_within_the_folder(arm, tmp_path):
    shutil.move(arm.parent / "meshes", tmp_path)
    edit(arm, 'meshdir="meshes"', 'meshdir="../meshes"')
    edit(arm, "<asset>", '<asset><texture type="2d" file="../meshes/bone.stl"/>')
    body = read_mjcf(arm)
    assert "shaft" not in [mesh.name for mesh in body.bones[0].meshes]
    assert any("outside the model's folder" in note for note in body.approximations)
    (tmp_path / "other.xml").write_text("<mujoco/>")
    edit(arm, "<asset>", '<asset><model name="other" file="../other.xml"/>')
    with pytest.raises(SinewError, match="outside the model's folder"):
        read_mjcf(arm)


def test_an_attached_model_comes_in_under_its_prefix(arm):
    scene = arm.with_name("scene.xml")
    (arm.parent / "ball.xml").write_text(
        '<mujoco><worldbody><body name="b"><geom size="1"/></body></worldbody></mujoco>'
    )
    scene.write_text(
        '<mujoco><asset><model name="m" file="ball.xml"/></asset>'
        '<worldbody><frame><attach model="m" body="b" prefix="my_"/></frame></worldbody></mujoco>'
    )
    assert list(read_mjcf(scene).bone_index) == ["my_b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE m [<!ENTITY e SYSTEM "arm.xml">]><mujoco model="&e;"/>', "entities"),
        ("<mujoco>" + "<body>" * 300 + "</body>" * 300 + "</mujoco>", "limit of 200"),
        ("<mujoco><worldbody>" + "<body/>" * 1001 + "</worldbody></mujoco>", "bodies than the limit"),
        ("<mujoco>" + '<replicate count="999">' * 3 + "<site/>" + "</replicate>" * 3 + "</mujoco>", "elements than"),
        ('<mujoco><compiler><lengthrange inttotal="1e9"/></compiler></mujoco>', "lengthrange"),
        ('<mujoco><asset><mesh name="m" builtin="supertorus" params="90000 1 1 1"/></asset></mujoco>', "limit"),
        ('<mujoco><asset><model file="big.xml"/></asset></mujoco>', "deeper than the limit"),
    ],
    ids=["entity", "nesting", "bodies", "copies", "search", "built-in mesh", "circle"],
)
def test_limits_are_refused_quickly(arm, text, message):
    arm.with_name("big.xml").write_text(text)
    start = time.process_time()
    with pytest.raises(SinewError, match=message):
        read_mjcf(arm.with_name("big.xml"))
    assert time.process_time() - start < 5


VALUES = [
    "",
    "0",
    "-1",
    "nan",
    "inf",
    "1e300",
    "1e-300",
    "0 0 0",
    "1 0",
    "1,5",
    "upper",
    "ground",
    "elbow",
    "é",
    "0 0 0 0",
]


@shares_its_files
@given(st.data())
def test_any_changed_value_gives_a_body_or_one_line(arm, data):
    text = arm.read_text().replace(
        '<include file="parts/muscles.xml"/>', (arm.parent / "parts/muscles.xml").read_text()
    )
    text = re.sub("</?mujocoinclude>", "", text)
    spot = data.draw(st.sampled_from([match.span() for match in re.finditer(r'(?<==")[^"]*', text)]))
    changed = arm.with_name("changed.xml")
    changed.write_text(text[: spot[0]] + data.draw(st.sampled_from(VALUES)) + text[spot[1] :])
    try:
        assert read_mjcf(changed).mass >= 0
    except SinewError as error:
        assert str(error).startswith(str(changed))
        assert "\n" not in str(error)


@shares_its_files
@given(st.integers(0, 1400), st.integers(0, 60), st.binary(max_size=4))
def test_damaged_bytes_give_a_body_or_an_error(arm, start, lost, noise):
    raw, damaged = arm.read_bytes(), arm.with_name("damaged.xml")
    damaged.write_bytes(raw[:start] + noise + raw[start + lost :])
    with contextlib.suppress(SinewError):
        assert read_mjcf(damaged).bones
