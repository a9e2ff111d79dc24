"""Files as people save them, and files that are broken or hostile."""

import base64
import codecs
import re
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sinew import SinewError
from sinew.anatomy.checks import check_body
from sinew.anatomy.meshes import find_mesh, placed, read_mesh
from sinew.anatomy.osim import read_osim
from sinew.formats.xml import MAX_BYTES, MAX_DEPTH, read_xml

reusing_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"

SAVED_AS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "byte order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "blank lines": lambda text: ("\n\n" + text.replace("\n", "\n\n") + "\x1a").encode(),
    "decimal commas": lambda text: re.sub(r"(\d)\.(\d)", r"\1,\2", text).encode(),
    "commas between": lambda text: re.sub(r"(\d) (-?\d)", r"\1, \2", text).encode(),
    "tabs": lambda text: re.sub(r"(\d) (-?\d)", "\\1\t\\2", text).encode(),
    "upper-case tags": lambda text: (
        re.sub(r"</?\w+", lambda tag: tag[0].upper(), text).replace("true", "TRUE").encode()
    ),
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(how, arm, arm_text):
    clean = read_osim(arm)
    arm.write_bytes(SAVED_AS[how](arm_text))
    assert read_osim(arm) == clean


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<mass>2.5", "<mass>heavy", "'heavy', which is not a number"),
        ("<mass>2.5", "<mass>NaN", "finite"),
        ("<mass>2.5", "<mass>-2.5", "below 0"),
        ("0 -0.15 0.01", "0 -0.15", "holds 2 numbers. It needs 3"),
        ("/bodyset/lower</socket_child", "/bodyset/lowr</socket_child", "Closest: lower"),
        ("<range>0 2.2", "<range>3 2.2", "backwards"),
        ("<clamped>true", "<clamped>maybe", "not true or false"),
        ("<socket_parent>/bodyset/upper", "<socket_parent>../end", "circle"),
        ("<optimal_fiber_length>0.12", "<optimal_fiber_length>0", "above 0"),
        ("</mass_center>", "</mass_centre>", "broken XML"),
        ('<ForceSet name="forceset">', '<ForceSet file="secret.xml">', "not followed"),
        ("<credits>", '<xi:include href="secret.xml"/><credits>', "not followed"),
        ("<OpenSimDocument", '<!DOCTYPE x [<!ENTITY e SYSTEM "secret.xml">]><OpenSimDocument', "entities"),
        ("<OpenSimDocument", '<!DOCTYPE x SYSTEM "secret.xml"><OpenSimDocument', "entities"),
        ("<credits>", "<a>" * MAX_DEPTH, "nest deeper"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, cause, arm, arm_text):
    arm.write_text(arm_text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(SinewError, match=re.escape(cause)) as raised:
        read_osim(arm)
    line = int(re.match(rf"{re.escape(str(arm))}, line (\d+): ", str(raised.value))[1])
    assert 0 <= arm_text[: arm_text.index(old)].count("\n") + 1 - line <= 1


@pytest.mark.parametrize("kind", ["FunctionBasedPath", "Scholz2015GeometryPath"])
@pytest.mark.parametrize("holder", ["{}", "<path>{}</path>"])
def test_another_kind_of_path_is_refused_by_name(arm, arm_text, kind, holder):
    arm.write_text(re.sub(r"(?s)<GeometryPath.*</GeometryPath>", holder.format(f'<{kind} name="path"/>'), arm_text))
    with pytest.raises(SinewError, match=rf"line \d+: Thelen2003Muscle extensor: a {kind} is not supported"):
        read_osim(arm)


def test_a_file_over_the_limit_is_refused_unread(arm):
    with arm.open("ab") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(SinewError, match="over the limit"):
        read_osim(arm)


@reusing_files
@given(st.data())
def test_an_edited_model_is_sound_or_refused_in_one_line(arm, arm_text, data):
    words = ["", "0", "-1", "1e30", "1e-300", "nan", "0 0 0", "1 2", "..", "/", "ground", "upper", "end", "bend", "é"]
    text = arm_text
    for _ in range(data.draw(st.integers(1, 3))):
        pattern, choices = data.draw(
            st.sampled_from(
                [
                    (r"(?<=>)[^<\n]+(?=</)", words),
                    (r'(?<=name=")\w+', words),
                    (r"(?s)<(\w+)[^>]*>.*?</\1>(?=\s*<)|<(\w+)>[^<]*</\2>", [""]),
                    (r"<(\w+)>[^<]*</\1>", [""]),
                ]
            )
        )
        if matches := list(re.finditer(pattern, text)):
            match = data.draw(st.sampled_from(matches))
            text = text[: match.start()] + data.draw(st.sampled_from(choices)) + text[match.end() :]
    arm.write_text(
        text.replace("PinJoint", data.draw(st.sampled_from(["PinJoint", "BallJoint", "CustomJoint"]))), "utf-8"
    )
    try:
        body = read_osim(arm)
        check_body(body, str(arm))
    except SinewError as error:
        assert str(arm) in str(error) and "\n" not in str(error)
    else:
        assert len(body.joints_from_ground) == len(body.bones)


@reusing_files
@given(st.binary(min_size=1, max_size=200), st.sampled_from([".osim", ".vtp", ".stl", ".obj", ".ply"]))
def test_noise_is_refused(tmp_path, noise, suffix):
    (path := tmp_path / f"noise{suffix}").write_bytes(noise)
    with pytest.raises(SinewError, match="noise"):
        (read_osim if suffix == ".osim" else read_mesh)(path)


def test_missing_and_damaged_meshes_are_named_and_change_nothing_else(arm):
    bare = read_osim(arm)
    assert "lower.obj" in bare.approximations[0]
    (arm.parent / "Geometry").mkdir()
    (arm.parent / "Geometry" / "LOWER.OBJ").write_text(TRIANGLE)
    whole = read_osim(arm)
    assert not whole.approximations and whole.bones[1].meshes[0].faces.shape == (1, 3)
    assert replace(whole, bones=bare.bones, approximations=bare.approximations) == bare
    (arm.parent / "Geometry" / "LOWER.OBJ").write_text("f 1 2 3")
    assert "LOWER.OBJ" in read_osim(arm).approximations[0]


def test_meshes_come_only_from_the_folders_given(tmp_path):
    (tmp_path / "model" / "parts").mkdir(parents=True)
    for name in ("secret.obj", "model/parts/bone.obj"):
        (tmp_path / name).write_text(TRIANGLE)
    assert find_mesh("Parts\\Bone.vtp", [tmp_path / "model"]) == tmp_path / "model/parts/bone.obj"
    for name in ("../secret.obj", "parts/../../secret.obj", str(tmp_path / "secret.obj")):
        assert find_mesh(name, [tmp_path / "model"]) is None


def vtp(points, cells, kind, form):
    def array(name, values, dtype):
        raw = np.asarray(values, dtype.lower()).tobytes()
        if form == "ascii":
            text = " ".join(map(str, np.ravel(values)))
        elif form == "binary":
            text = base64.b64encode(np.uint32(len(raw)).tobytes() + raw).decode()
        else:
            packed = zlib.compress(raw)
            text = (
                base64.b64encode(np.uint32([1, len(raw), len(raw), len(packed)])) + base64.b64encode(packed)
            ).decode()
        return f'<DataArray Name="{name}" type="{dtype}" format="{form.replace("zlib", "binary")}">{text}</DataArray>'

    lists = array("connectivity", np.concatenate(cells), "Int32") + array(
        "offsets", np.cumsum([*map(len, cells)]), "Int64"
    )
    return f"""<VTKFile type="PolyData" {'compressor="vtkZLibDataCompressor"' * (form == "zlib")}><PolyData><Piece>
    <Points>{array("Points", points, "Float32")}</Points><{kind}>{lists}</{kind}></Piece></PolyData></VTKFile>"""


@pytest.mark.parametrize("form", ["ascii", "binary", "zlib"])
@pytest.mark.parametrize(("kind", "cells"), [("Polys", [[0, 1, 2, 3], [1, 4, 2]]), ("Strips", [[3, 0, 2, 1, 4]])])
def test_vtp_cells_become_triangles_that_face_one_way(form, kind, cells, tmp_path):
    (path := tmp_path / "flat.vtp").write_text(
        vtp([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [2, 0, 0]], cells, kind, form)
    )
    for mesh in (read_mesh(path), placed(read_mesh(path), np.eye(4), (-1, 1, 1))):
        a, b, c = mesh.vertices[mesh.faces].swapaxes(0, 1)
        assert np.cross(b - a, c - a).tolist() == [[0, 0, 1]] * 3


def test_every_element_knows_its_line(tmp_path):
    (path := tmp_path / "a.xml").write_bytes(b'\r\n<?xml version="1.0"?>\r\n<a>\r\n<!-- x -->\r\n<b::c/></a>')
    assert [(element.tag, element.line) for element in read_xml(path).iter()] == [("a", 3), ("b::c", 5)]
