"""Each kind of part, in a small model, against what OpenSim makes of the same file."""

from dataclasses import replace

import numpy as np
import pytest

from sinew.anatomy.kinematics import bone_frames, bone_jacobians, mass_matrix, transform, with_couplings
from sinew.anatomy.osim import read_osim
from sinew.anatomy.rig.errors import random_poses
from sinew.muscle.bushings import bushing_matrices
from sinew.muscle.dynamics import MuscleDynamics


@pytest.fixture
def changed(arm, arm_text):
    """Reads the arm with pieces of its text replaced."""

    def read(*pairs):
        text = arm_text
        for old, new in pairs:
            assert old in text
            text = text.replace(old, new)
        arm.write_text(text, encoding="utf-8")
        return read_osim(arm)

    return read


def elbow_as(text, kind, count, more=""):
    start, end = text.index('<PinJoint name="elbow">'), text.rindex("</PinJoint>") + len("</PinJoint>")
    old = text[start:end]
    own = "".join(f'<Coordinate name="q{index}"><range>-1.2 1.2</range></Coordinate>' for index in range(count))
    new = old[: old.index("<coordinates>")] + f"<coordinates>{own}</coordinates>{more}" + old[old.index("<frames>") :]
    return old, new.replace("PinJoint", kind)


def added(tag, part):
    if tag == "ForceSet":
        return '<ForceSet name="forceset"><objects>', f'<ForceSet name="forceset"><objects>{part}'
    return "</Model>", f'<{tag} name="{tag.lower()}"><objects>{part}</objects></{tag}></Model>'


def assert_frames_match(body, truth, tolerance=1e-6):
    for pose in with_couplings(body, random_poses(body, 8)):
        truth.pose(pose)
        assert bone_frames(body, pose)[:, :3] == pytest.approx(truth.frames(), abs=tolerance)


SCAPULA = """<thoracic_ellipsoid_radii_x_y_z>0.07 0.2 0.11</thoracic_ellipsoid_radii_x_y_z>
<scapula_winging_axis_origin>0.02 -0.03</scapula_winging_axis_origin>
<scapula_winging_axis_direction>0.4</scapula_winging_axis_direction>"""


@pytest.mark.parametrize(
    ("kind", "count", "more"),
    [
        ("WeldJoint", 0, ""),
        ("PinJoint", 1, ""),
        ("SliderJoint", 1, ""),
        ("UniversalJoint", 2, ""),
        ("GimbalJoint", 3, ""),
        ("BallJoint", 3, ""),
        ("PlanarJoint", 3, ""),
        ("FreeJoint", 6, ""),
        ("EllipsoidJoint", 3, "<radii_x_y_z>0.05 0.12 0.08</radii_x_y_z>"),
        ("ScapulothoracicJoint", 4, SCAPULA),
    ],
)
def test_joints_move_as_in_opensim(kind, count, more, changed, arm, arm_text, oracle):
    body = changed(elbow_as(arm_text, kind, count, more))
    assert_frames_match(body, oracle(arm, body))


KNOTS = "<x>-1 -0.6 -0.1 0.2 0.5 0.8 1</x><y>0.02 -0.01 0.03 0.04 0.01 0 0.02</y>"


@pytest.mark.parametrize(
    "function",
    [
        f"<SimmSpline>{KNOTS}</SimmSpline>",
        "<SimmSpline><x>-1 0.2 1</x><y>0.02 0.05 -0.01</y></SimmSpline>",
        f"<PiecewiseLinearFunction>{KNOTS}</PiecewiseLinearFunction>",
        f"<GCVSpline><half_order>2</half_order>{KNOTS}</GCVSpline>",
        f"<MultiplierFunction><function><SimmSpline>{KNOTS}</SimmSpline></function><scale>2</scale></MultiplierFunction>",
        "<PolynomialFunction><coefficients>0.01 -0.02 0.03 0.04</coefficients></PolynomialFunction>",
        "<LinearFunction><coefficients>0.03 0.01</coefficients></LinearFunction>",
    ],
    ids=lambda text: text[1 : text.index(">")],
)
def test_axes_follow_each_kind_of_function(function, changed, arm, arm_text, oracle):
    line, still = "<LinearFunction><coefficients>1 0</coefficients></LinearFunction>", "<Constant/>"
    directions = ["0 0.6 0.8", "1 0 0", "0 0.8 -0.6", "0.6 0.8 0", "0 1 0", "0 0 1"]
    names = [f"{kind}{number}" for kind in ("rotation", "translation") for number in (1, 2, 3)]
    axes = "".join(
        f'<TransformAxis name="{name}"><coordinates>{"" if curve == still else "q0"}</coordinates>'
        f"<axis>{direction}</axis>{curve}</TransformAxis>"
        for name, direction, curve in zip(
            names, directions, [line, function, still, function, still, still], strict=True
        )
    )
    body = changed(elbow_as(arm_text, "CustomJoint", 1, f"<SpatialTransform>{axes}</SpatialTransform>"))
    assert_frames_match(body, oracle(arm, body))


def test_a_joint_may_point_towards_the_ground(changed, arm, oracle):
    ends = "<socket_parent_frame>{}</socket_parent_frame><socket_child_frame>{}</socket_child_frame>"
    body = changed((ends.format("end", "/bodyset/lower"), ends.format("/bodyset/lower", "end")))
    assert_frames_match(body, oracle(arm, body))


def test_a_joint_that_closes_a_loop_keeps_the_mass(changed):
    closing = """<BallJoint name="tie"><socket_parent_frame>/ground</socket_parent_frame>
    <socket_child_frame>/bodyset/lower</socket_child_frame></BallJoint></objects></JointSet>"""
    body = changed(("</objects></JointSet>", closing))
    assert [(loop.kind, loop.bone, loop.other) for loop in body.loops] == [("weld", "lower", "lower_tie")]
    assert body.mass == pytest.approx(4.0) and len(body.joints_from_ground) == 3
    assert any("tie" in note for note in body.approximations)


def test_the_mass_matrix_matches_opensim(arm, oracle, opensim):
    body, matrix = read_osim(arm), opensim.Matrix()
    truth = oracle(arm, body)
    truth.pose([0.4, 1.1])
    truth.model.getMatterSubsystem().calcM(truth.state, matrix)
    assert mass_matrix(body, [0.4, 1.1]) == pytest.approx(matrix.to_numpy())


PATH = """<GeometryPath name="path"><PathPointSet><objects>
<PathPoint name="a"><socket_parent_frame>/ground</socket_parent_frame><location>0.1 0 0</location></PathPoint>
<PathPoint name="b"><socket_parent_frame>/bodyset/lower</socket_parent_frame><location>0 -0.1 0</location></PathPoint>
</objects></PathPointSet></GeometryPath>"""
BUSHING = """<BushingForce name="f"><socket_frame1>/jointset/elbow/end</socket_frame1>
<socket_frame2>/bodyset/lower</socket_frame2><rotational_stiffness>5 7 9</rotational_stiffness>
<translational_stiffness>10 20 30</translational_stiffness><rotational_damping>0.5 1 2</rotational_damping>
<translational_damping>3 2 1</translational_damping></BushingForce>"""
FORCES = [
    BUSHING,
    BUSHING.replace("/jointset/elbow/end", "/ground"),
    f"""<Ligament name="f">{PATH}<resting_length>0.2</resting_length><pcsa_force>100</pcsa_force>
    <SimmSpline name="force_length_curve"><x>0 1 1.5 2 9</x><y>0 0 1 2 20</y></SimmSpline></Ligament>""",
    f"""<Ligament name="f">{PATH}<resting_length>0.28</resting_length><pcsa_force>100</pcsa_force></Ligament>""",
    f"""<PathSpring name="f">{PATH}<resting_length>0.3</resting_length><stiffness>500</stiffness>
    <dissipation>0</dissipation></PathSpring>""",
    f"""<Blankevoort1991Ligament name="f">{PATH}<slack_length>0.35</slack_length>
    <linear_stiffness>200</linear_stiffness><damping_coefficient>0</damping_coefficient></Blankevoort1991Ligament>""",
    """<PointToPointSpring name="f"><socket_body1>/ground</socket_body1><socket_body2>/bodyset/lower</socket_body2>
    <point1>0.1 0.3 0</point1><point2>0 -0.1 0</point2><stiffness>40</stiffness><rest_length>0.1</rest_length>
    </PointToPointSpring>""",
    """<CoordinateLimitForce name="f"><coordinate>q0</coordinate><upper_stiffness>2</upper_stiffness>
    <upper_limit>10</upper_limit><lower_stiffness>3</lower_stiffness><lower_limit>-5</lower_limit>
    <damping>0.02</damping><transition>20</transition></CoordinateLimitForce>""",
    """<SpringGeneralizedForce name="f"><coordinate>q1</coordinate><stiffness>8</stiffness>
    <rest_length>0.2</rest_length></SpringGeneralizedForce>""",
]


@pytest.mark.parametrize("force", FORCES, ids=lambda text: text[1 : text.index(" ")])
def test_passive_forces_give_opensims_torques(force, changed, arm, arm_text, oracle):
    off = '<Thelen2003Muscle name="extensor">', '<Thelen2003Muscle name="extensor"><appliesForce>false</appliesForce>'
    body = changed(elbow_as(arm_text, "GimbalJoint", 3), added("ForceSet", force), off)
    truth, dynamics = oracle(arm, body), MuscleDynamics(body, 6, 1e-9, "cpu")
    poses, speeds = random_poses(body, 6), np.random.default_rng(1).normal(size=(6, 4))
    dynamics.state.pose.assign(poses.astype(np.float32))
    dynamics.state.speed.assign(speeds.astype(np.float32))
    dynamics.step()
    torques = dynamics.state.torque.numpy()
    for pose, speed, torque in zip(poses, speeds, torques, strict=True):
        accelerations = []
        for applies in (True, False):
            truth.model.getForceSet().get("f").setAppliesForce(truth.state, applies)
            truth.pose(pose, speed)
            truth.model.realizeAcceleration(truth.state)
            accelerations.append(np.array([each.getAccelerationValue(truth.state) for each in truth.coordinates]))
        assert torque == pytest.approx(
            mass_matrix(body, pose) @ (accelerations[0] - accelerations[1]), abs=5e-3, rel=2e-3
        )
    assert np.abs(torques).max() > 1


def test_bushing_matrices_are_the_slopes_of_their_torques(changed, arm_text):
    body = replace(changed(elbow_as(arm_text, "FreeJoint", 6), added("ForceSet", BUSHING)), muscles=())
    dynamics, nudges = MuscleDynamics(body, 14, 1e-9, "cpu"), np.eye(14, 7, dtype=np.float32) * 1e-3
    dynamics.state.pose.assign(nudges)
    dynamics.state.speed.assign(nudges[::-1].copy())
    dynamics.step()
    slopes, (stiffness, damping) = dynamics.state.torque.numpy() / -1e-3, bushing_matrices(body, body.default_pose)
    assert slopes[:7] == pytest.approx(stiffness, abs=0.02)
    assert slopes[:6:-1] == pytest.approx(damping, abs=0.02)


def test_contact_is_as_stiff_as_opensims_under_the_bodys_weight(changed, arm, arm_text, oracle):
    shapes = """<ContactHalfSpace name="floor"><socket_frame>/ground</socket_frame>
    <orientation>0 0 -1.5707963268</orientation></ContactHalfSpace><ContactSphere name="ball">
    <socket_frame>/bodyset/lower</socket_frame><radius>0.04</radius></ContactSphere>"""
    force = """<HuntCrossleyForce name="f"><HuntCrossleyForce::ContactParametersSet name="contact_parameters"><objects>
    <HuntCrossleyForce::ContactParameters><geometry>floor ball</geometry><stiffness>2e6</stiffness>
    <static_friction>0.7</static_friction></HuntCrossleyForce::ContactParameters></objects>
    </HuntCrossleyForce::ContactParametersSet></HuntCrossleyForce>"""
    body = changed(elbow_as(arm_text, "FreeJoint", 6), added("ContactGeometrySet", shapes), added("ForceSet", force))
    truth, ball, weight = oracle(arm, body), body.bones[1].contacts[0], body.mass * 9.80665
    frames, motions = bone_jacobians(body, body.default_pose)
    pose, sunk = body.default_pose, 1.5 * weight / ball.stiffness
    pose[5] = (0.04 - sunk - transform(frames[1], ball.position)[1]) / motions[1, 5, 4]
    truth.pose(pose)
    truth.model.realizeDynamics(truth.state)
    assert abs(truth.model.getForceSet().get("f").getRecordValues(truth.state).get(1)) == pytest.approx(
        weight, rel=1e-3
    )
    assert ball.static_friction == 0.7


@pytest.mark.parametrize("kind", ["Thelen2003Muscle", "Millard2012EquilibriumMuscle", "DeGrooteFregly2016Muscle"])
def test_a_muscles_unwritten_properties_are_opensims_defaults(kind, changed, arm, opensim):
    muscle, model = changed(("Thelen2003Muscle", kind)).muscles[0], opensim.Model(str(arm))
    model.initSystem()
    truth = getattr(opensim, kind).safeDownCast(model.getMuscles().get(0))
    assert muscle.activation_time == truth.get_activation_time_constant()
    assert muscle.deactivation_time == truth.get_deactivation_time_constant()
    assert muscle.max_contraction_velocity == truth.get_max_contraction_velocity()
    found = (muscle.tendon_strain, muscle.passive_strain, *muscle.shape)
    if muscle.model == "thelen":
        names = "FmaxTendonStrain FmaxMuscleStrain KshapeActive KshapePassive Af Flen"
    elif muscle.model == "degroote":
        names = "tendon_strain_at_one_norm_force passive_fiber_strain_at_one_norm_force active_force_width_scale"
    else:
        passive, tendon, active = (
            truth.getFiberForceLengthCurve(),
            truth.getTendonForceLengthCurve(),
            truth.getActiveForceLengthCurve(),
        )
        assert found[:2] == (tendon.getStrainAtOneNormForce(), passive.getStrainAtOneNormForce())
        assert muscle.shape[3:5] == (active.getShallowAscendingSlope(), active.getMinValue())
        expected = [
            passive.getStiffnessAtLowForceInUse(),
            passive.getStiffnessAtOneNormForceInUse(),
            passive.getCurvinessInUse(),
        ]
        expected += [
            tendon.getStiffnessAtOneNormForceInUse(),
            tendon.getNormForceAtToeEndInUse(),
            tendon.getCurvinessInUse(),
        ]
        assert muscle.shape[14:] == pytest.approx(expected)
        return
    assert found == pytest.approx([getattr(truth, f"get_{name}")() for name in names.split()])


def test_a_force_counts_wherever_it_lies(changed):
    body = changed(('<Body name="lower">', f'<Body name="lower"><components>{BUSHING}</components>'))
    assert [(each.bone, each.other) for each in body.bushings] == [("upper", "lower")]


def test_a_files_defaults_fill_in_what_an_object_leaves_out(changed):
    defaults = '<defaults><Thelen2003Muscle name="default"><Flen>1.8</Flen></Thelen2003Muscle></defaults><credits>'
    assert [muscle.shape[3] for muscle in changed(("<credits>", defaults)).muscles] == [1.8]


@pytest.mark.parametrize("tag", ["ForceSet", "ConstraintSet", "ControllerSet", "ProbeSet", "ComponentSet"])
def test_what_is_left_out_is_named(tag, changed):
    assert any("Novelty mine" in note for note in changed(added(tag, '<Novelty name="mine"/>')).approximations)
