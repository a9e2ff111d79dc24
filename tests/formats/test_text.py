"""Text, tables and XML, however they were saved, and however they were damaged."""

import os
import random
import re
import time

import numpy as np
import pytest

from sinew import SinewError
from sinew.anatomy.importing import import_model
from sinew.face.tracking import tables as faces
from sinew.formats.table import read_table
from sinew.formats.text import decode, read_text
from sinew.formats.xml import read_xml

WIDE = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "utf-16-le", "utf-16-be"]
TEMPLATES = ["heading: 45 # {}\n", "time,a ({})\n0,1\n", '<a b="{}"/>', "t;a\n" + "0;-1,5\n" * 500 + "{}"]

MOTION = "time,knee (deg),Höhe (mm),note\n0,-10.5,1234.5,go\n0.01,12.25,,\n0.02,1e-3,2000,stop\n"
STORAGE = "Gehen ü\nnRows=3\nnColumns=3\ninDegrees=yes\nendheader\ntime\ta\tb\n0\t1.5\t-2\n0.1\t3\t4\n0.2\t5\t6.25\n"
OWN = "frame,time,found,AU12,AU01_L,yaw (°),masseter_l,sinew_format\n0,0,1,0.5,1,-10.5,0.25,1\n1,0.5,0,,,0,0.125,1\n"
OPENFACE = (
    "frame,face_id,timestamp,success,gaze_0_x,gaze_0_y,pose_Tx,pose_Rx,x_0,x_16,X_0,AU12_r,AU12_c\n"
    "1,0,0,1,0.1,0.2,-20.5,0.3,100,300,5,4.5,1\n1,1,0,1,0.1,0.2,250,0.1,700,800,3,0,0\n2,1,0.1,1,0,0,250,0,700,800,3,0,0\n"
)
PYFEAT = "FaceRectX,FaceRectWidth,Pitch,Yaw,AU12,input,frame\n20.5,50,-3.5,1.5,0.7,é.jpg,0\n21,50,3,1,0.9,b.jpg,0\n"
MJCF = """<?xml version="1.0" encoding="UTF-8"?>
<mujoco model="arm">
  <!-- 90° -->
  <worldbody><body name="Ellbögen" pos="0 0 1.5">
    <joint name="elbow" axis="1 0 0"/><geom size="0.03"/>
  </body></worldbody>
</mujoco>
"""
OSIM = """<?xml version="1.0" encoding="UTF-8" ?>
<OpenSimDocument Version="40000"><Model name="Fuß">
  <credits><![CDATA[Müller]]> &amp; others</credits>
  <BodySet><objects><Body name="foot"><mass>1.5</mass></Body></objects></BodySet>
</Model></OpenSimDocument>
"""


def motion(path):
    table = read_table(path)
    assert (np.diff(table.times) > 0).all() and table.values.shape == (len(table.times), len(table.names))
    return [name.lower() for name in table.names], table.times.tolist(), str(table.values), table.in_degrees


def face(path):
    rows = list(faces.Table(path, ("masseter_l", "masseter_r")).rows())
    assert all(0 <= level <= 1 for row in rows for level in (*row.units.values(), *row.excitations.values()))
    assert np.isfinite([[row.time, *row.pose] for row in rows]).all()
    return [(row.time, row.found, row.units, row.pose.tolist(), row.excitations) for row in rows]


def xml(path):
    return [(each.tag, each.attrib, (each.text or "").strip()) for each in read_xml(path).iter()]


TABLES = {"csv": (motion, MOTION), "mot": (motion, STORAGE), "own": (face, OWN)}
TABLES |= {"openface": (face, OPENFACE), "py-feat": (face, PYFEAT)}
SAMPLES = TABLES | {"mjcf": (xml, MJCF), "osim": (xml, OSIM)}


@pytest.mark.parametrize("encoding", [*WIDE, "cp1252"])
def test_text_is_decoded_as_it_was_encoded(encoding):
    words = ["x", "°", "café", "Größe", "µm", "±5°", "“a” €"] + ["歩行", "Ходьба", "🙂", "\u2212"] * (encoding in WIDE)
    for text in (template.format(word) + end for template in TEMPLATES for word in words for end in ("", "\n")):
        assert decode(text.encode(encoding)) == text


def test_a_title_in_another_code_page_spares_the_numbers():
    assert decode("歩行　データ\ntime,a\n0,1\n".encode("shift_jis")).endswith("\ntime,a\n0,1\n")


@pytest.mark.parametrize("raw", [b"PK\3\4\x14\0\6\0\x08\0\0\0!\0" * 9, b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0\x08"])
def test_what_is_no_text_is_refused_by_name(tmp_path, raw):
    (tmp_path / "a.csv").write_bytes(raw)
    with pytest.raises(SinewError, match=r"a\.csv: this is not a text file"):
        read_text(tmp_path / "a.csv")


def saved_by_editors(text):
    for encoding in [*WIDE, "cp1252"]:
        for end in ("\n", "\r\n", "\r"):
            for tail in ("", "\x1a", "\0" * 100, end * 3):
                yield (text.replace("\n", end) + tail).encode(encoding)
    yield ("\n  \n" + text.rstrip().replace("\n", " \n")).encode()


def saved_by_spreadsheets(text):
    rows = [re.split("[,\t]", line) for line in text.splitlines()]
    for separator in (",", ";", "\t", ", ", " | "):
        for cell in (str, str.upper, '"{}"'.format, lambda cell: '"{}"'.format(re.sub(r"(?<=\d)\.", ",", cell))):
            lines = [separator.join(map(cell, row)) for row in rows]
            yield "\n".join(lines).encode()
            yield "\n".join([f"sep={separator}", "Time course of AU12", "", *lines, separator * 3]).encode()
            yield "\n\n".join(line + separator for line in lines).encode()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, name):
    (read, text), path = SAMPLES[name], tmp_path / "sample"
    path.write_text(text, encoding="utf-8")
    clean = read(path)
    for raw in [*saved_by_editors(text), *(saved_by_spreadsheets(text) if name in TABLES else ())]:
        path.write_bytes(raw)
        assert read(path) == clean, raw


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "cp1252"])
def test_a_model_is_imported_in_any_encoding(tmp_path, encoding):
    (tmp_path / "arm.xml").write_text(MJCF, encoding=encoding)
    assert import_model(tmp_path / "arm.xml").free_coordinates == ["elbow"]


PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#&'(),-./0159;<=>[]_eELR|\x1a\x81\xb0\xff"),
    *b"nan inf 1e308 1e-320 999999999999999 time AU12 AU12_R frame face input (ms) (rad) (%) endheader nRows=".split(),
    *b"<!-- --> <![CDATA[ <!DOCTYPE &#0; &#xD800; <?xml xmlns:a= \xef\xbb\xbf \xff\xfe \xc2\xb2 \xd9\xa3".split(),
]


def damaged(raw, generator):
    for _ in range(generator.randint(1, 4)):
        parts = re.split(generator.choice([rb"(\n)", rb"([,\t\n<>])", rb"(?<=.)"]), raw)
        at, other = generator.randrange(len(parts)), generator.choice(parts)
        piece = generator.choice(PIECES)
        changes = [b"", other, piece, parts[at] + piece, parts[at] * 2, piece * 300, generator.randbytes(2)]
        parts[at] = generator.choice(changes)
        raw = b"".join(parts[: at + 1] if generator.random() < 0.05 else parts)
    return raw


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused_quickly(tmp_path, name):
    """Set SINEW_FUZZ to try more than 400 files of each sample."""
    (read, text), path, generator = SAMPLES[name], tmp_path / "sample", random.Random(name)
    count, refused = int(os.environ.get("SINEW_FUZZ", 400)), 0
    for _ in range(count):
        path.write_bytes(damaged(text.encode(), generator))
        start = time.process_time()
        try:
            read(path)
        except SinewError as error:
            refused += 1
            assert str(error).startswith(str(path)) and "\n" not in str(error), path.read_bytes()
        assert time.process_time() - start < 2, path.read_bytes()
    assert 0.02 * count < refused < 0.98 * count
