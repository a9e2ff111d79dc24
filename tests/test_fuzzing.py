"""Mutated samples of each format either read or are refused in one line, and quickly.

``SINEW_FUZZ=20000 pytest -n0 tests/test_fuzzing.py`` runs longer.
"""

import json
import os
import random
import re
import time
from dataclasses import replace

import ezc3d
import numpy as np
import pytest

from sinew.anatomy.body import Marker
from sinew.anatomy.importing import import_model
from sinew.anatomy.library import load_body
from sinew.errors import SinewError
from sinew.motion.gait.recorded import load_gait
from sinew.motion.io.setups import read_external_loads, read_tasks
from sinew.motion.reading import TrialCfg, chosen_markers, read_markers

ROUNDS = int(os.environ.get("SINEW_FUZZ", "150"))
WORDS = [
    "",
    "0",
    "-1",
    "1e-300",
    "1e29",
    "1e999",
    "9" * 5000,
    "nan",
    "inf",
    "1,5",
    "²",
    "é",
    "\0",
    "null",
    "true",
    "[]",
]
WORDS += ["{}", '""', '"', "\t", "\t\t\t", " ", "\n", ":", "..", "/", "<a/>", "&#10;", "ground"]

TRC = """PathFileType\t4\t(X/Y/Z)\twalk.trc
DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits
50.0\t50.0\t3\t3\tmm
Frame#\tTime\tA:Hip\t\t\tA:Knee\t\t\tB:Hip
\t\tX1\tY1\tZ1\tX2\tY2\tZ2\tX3\tY3\tZ3
1\t0.00\t1.5\t2\t3\t4\t5\t6\t7\t8\t9
2\t0.02\t1.5\t2\t3\t\t\t\t7\t8\t9\t1\t2\t3
3 0.04\t1.5 2 3\t4\t5\t6\t7\t8\t9
"""
SETUP = """<OpenSimDocument Version="40000"><ExternalLoads><objects><ExternalForce name="right">
<appliesForce>true</appliesForce><applied_to_body>calcn_r</applied_to_body>
<force_expressed_in_body>ground</force_expressed_in_body>
<force_identifier>force_v</force_identifier><point_identifier>force_p</point_identifier>
</ExternalForce></objects><datafile>forces.csv</datafile></ExternalLoads>
<IKTaskSet><objects><IKMarkerTask name="Hip"><apply>true</apply><weight>2.5</weight></IKMarkerTask>
<IKCoordinateTask name="knee_angle_r"><weight>9</weight><value_type>manual_value</value_type><value>-1</value>
</IKCoordinateTask></objects></IKTaskSet></OpenSimDocument>
"""
OSIM = """<OpenSimDocument Version="40000"><Model name="leg"><gravity>0 -9.8 0</gravity>
<BodySet><objects><Body name="shank"><mass>2.5</mass><inertia>0.02 0.004 0.021 0 0 0</inertia>
<WrapObjectSet><objects><WrapCylinder name="pulley"><radius>0.02</radius></WrapCylinder></objects></WrapObjectSet>
</Body>
<Body name="foot"><mass>1</mass><mass_center>0 -0.1 0</mass_center><inertia>0.01 0.01 0.01 0 0 0</inertia></Body>
</objects></BodySet><JointSet><objects><CustomJoint name="knee">
<socket_parent_frame>/ground</socket_parent_frame><socket_child_frame>/bodyset/shank</socket_child_frame>
<coordinates><Coordinate name="bend"><range>0 2.2</range><clamped>true</clamped></Coordinate></coordinates>
<SpatialTransform><TransformAxis name="rotation1"><coordinates>bend</coordinates><axis>0 0 1</axis>
<LinearFunction name="function"><coefficients>1 0</coefficients></LinearFunction></TransformAxis>
<TransformAxis name="translation1"><coordinates>bend</coordinates><axis>1 0 0</axis>
<SimmSpline name="function"><x>0 0.5 1 2.2</x><y>0 0.004 0.005 0.002</y></SimmSpline></TransformAxis>
</SpatialTransform></CustomJoint><PinJoint name="ankle">
<socket_parent_frame>end</socket_parent_frame><socket_child_frame>/bodyset/foot</socket_child_frame>
<coordinates><Coordinate name="tilt"><default_value>0.1</default_value></Coordinate></coordinates>
<frames><PhysicalOffsetFrame name="end"><socket_parent>/bodyset/shank</socket_parent>
<translation>0 -0.4 0</translation></PhysicalOffsetFrame></frames></PinJoint></objects></JointSet>
<ConstraintSet><objects><CoordinateCouplerConstraint name="link"><coupled_coordinates_function>
<PolynomialFunction><coefficients>0.1 0.5 0</coefficients></PolynomialFunction></coupled_coordinates_function>
<independent_coordinate_names>bend</independent_coordinate_names>
<dependent_coordinate_name>tilt</dependent_coordinate_name></CoordinateCouplerConstraint></objects></ConstraintSet>
<ForceSet><objects><Millard2012EquilibriumMuscle name="flexor"><GeometryPath><PathPointSet><objects>
<PathPoint name="a"><socket_parent_frame>/ground</socket_parent_frame><location>-0.02 0.1 0</location></PathPoint>
<PathPoint name="b"><socket_parent_frame>/bodyset/foot</socket_parent_frame><location>-0.05 0 0</location></PathPoint>
</objects></PathPointSet><PathWrapSet><objects><PathWrap><wrap_object>pulley</wrap_object><range>1 2</range></PathWrap>
</objects></PathWrapSet></GeometryPath><optimal_fiber_length>0.12</optimal_fiber_length>
</Millard2012EquilibriumMuscle></objects></ForceSet></Model></OpenSimDocument>
"""
MJCF = """<mujoco model="arm"><option gravity="0 0 -9.81"/><default><joint damping="0.1"/></default><worldbody>
<site name="origin" pos="0.04 0 1.05"/><body name="upper" pos="0 0 1" euler="0 10 20">
<inertial pos="0 0 -0.15" mass="2" diaginertia="0.02 0.021 0.004"/><joint name="lift" axis="0 1 0" range="-60 90"/>
<geom name="pulley" type="cylinder" size="0.025 0.03" pos="0 0 -0.3" zaxis="0 1 0"/>
<site name="side" pos="-0.05 0 -0.3"/>
<body name="lower" pos="0 0 -0.3"><joint name="glide" type="slide" axis="0 0 1"/>
<joint name="bend" axis="0 -1 0" range="10 130" ref="20" stiffness="0.5"/>
<geom type="capsule" size="0.02" fromto="0 0 0 0 0 -0.25"/><site name="end" pos="-0.02 0 -0.06"/></body></body>
</worldbody><equality><joint joint1="glide" joint2="bend" polycoef="0.001 0.004 -0.002 0 0"/></equality>
<tendon><spatial name="cord"><site site="origin"/><geom geom="pulley" sidesite="side"/><site site="end"/></spatial>
</tendon><actuator><muscle name="triceps" tendon="cord" force="600" lengthrange="0.24 0.43"/></actuator></mujoco>
"""


def c3d_sample(path):
    file = ezc3d.c3d()
    file["parameters"]["POINT"]["RATE"]["value"], file["parameters"]["ANALOG"]["RATE"]["value"] = [10.0], [20.0]
    file["parameters"]["POINT"]["LABELS"]["value"] = ["A_Hip", "B_Hip"]
    file["parameters"]["POINT"]["UNITS"]["value"] = ["mm"]
    file["parameters"]["ANALOG"]["LABELS"]["value"] = list("abcdefgh")
    file["data"]["points"], file["data"]["analogs"] = (
        np.ones((4, 2, 3)),
        np.tile(-np.arange(8.0)[:, None] * 30, (1, 1, 6)),
    )
    corners = np.array([[500.0, 0, 0], [0, 0, 0], [0, 400, 0], [500, 400, 0]]).T[..., None]
    plate = {"USED": [1], "TYPE": [3], "CORNERS": corners, "ORIGIN": np.array([[120.0], [200], [-45]])}
    plate |= {"CHANNEL": np.arange(1.0, 9)[:, None], "FPCOPPOLY": np.full((6, 2, 1), 1e-12)}
    for group, values in {"FORCE_PLATFORM": plate, "SUBJECTS": {"NAMES": ["A"], "LABEL_PREFIXES": ["A_"]}}.items():
        for name, value in values.items():
            file.add_parameter(group, name, value)
    file.write(str(path))
    return path.read_bytes()


def gait_sample(path):
    fields = json.loads(load_gait("walk").to_json())
    short = {kind: {name: c[::10] for name, c in list(fields[kind].items())[:2]} for kind in list(fields)[-3:]}
    return json.dumps(fields | short | {"credits": "Mine."}).encode()


def read_all_markers(path):
    markers, loads = read_markers(path, TrialCfg())
    assert all(np.isfinite([load.force, load.point, load.torque]).all() for load in loads)
    markers = chosen_markers(markers, TrialCfg(), bool)
    assert markers.positions.shape == (len(markers.times), len(markers.names), 3)
    assert not np.isinf(markers.positions).any() and (np.diff(markers.times) > 0).all()


def read_setup(path):
    read_tasks(WALKER, path), read_external_loads(WALKER, path)


WALKER = replace(load_body("walker"), markers=(Marker("Hip", "pelvis"),))
FORMATS = {
    "walk.trc": (lambda path: TRC.encode(), read_all_markers),
    "walk.c3d": (c3d_sample, read_all_markers),
    "gait.json": (gait_sample, lambda path: load_gait(path).curves("loads", ["right"], 8)),
    "setup.xml": (lambda path: SETUP.encode(), read_setup),
    "leg.osim": (lambda path: OSIM.encode(), import_model),
    "arm.xml": (lambda path: MJCF.encode(), import_model),
}


def mutated(content, chance, binary):
    """``content`` with a byte or a word changed, a stretch lost or repeated, or its end cut off."""
    at, length, kind = chance.randrange(len(content) or 1), chance.randrange(1, 60), chance.random()
    if kind < 0.2:
        piece = content[at : at + length]
        return chance.choice([content[:at], content[:at] + content[at + length :], content[:at] + piece + content[at:]])
    if binary:
        at = chance.choice([chance.randrange(24), at, at])
        return content[:at] + bytes([chance.choice([0, 1, 127, 128, 255, chance.randrange(256)])]) + content[at + 1 :]
    if kind < 0.3:
        return content[:at] + chance.randbytes(1) + content[at + 1 :]
    if kind < 0.45:
        lines = content.split(b"\n")
        lines[chance.randrange(len(lines))] = chance.choice([b"", *lines])
        return b"\n".join(lines)
    words = list(re.finditer(rb'(?<=[>"\t :\[])[\w./-]+(?=[<"\t ,\n\]])', content))
    if not words:
        return content
    word, other = chance.choice(words), chance.choice([chance.choice(words)[0], chance.choice(WORDS).encode()])
    return content[: word.start()] + other + content[word.end() :]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", FORMATS)
def test_a_mutated_file_reads_or_is_refused_in_one_line(tmp_path, name):
    (sample, read), path = FORMATS[name], tmp_path / name
    (tmp_path / "forces.csv").write_text(
        "time,force_vx,force_vy,force_vz,force_px,force_py,force_pz\n0,0,700,0,0,0,0\n"
    )
    path.write_bytes(clean := sample(path))
    read(path)
    refused = 0
    for seed in range(ROUNDS):
        chance, content, started = random.Random(seed), clean, time.process_time()
        for _ in range(chance.choice([1, 1, 2, 4])):
            content = mutated(content, chance, name.endswith(".c3d"))
        path.write_bytes(content)
        try:
            read(path)
        except SinewError as error:
            refused += 1
            assert "\n" not in str(error) and str(tmp_path) in str(error), seed
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
        assert time.process_time() - started < 5, seed
    assert 0 < refused < ROUNDS
