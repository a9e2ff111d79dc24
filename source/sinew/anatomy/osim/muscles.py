"""OpenSim's muscles. A property that a file leaves out has OpenSim's default."""

from dataclasses import replace

from sinew.anatomy.body import Muscle
from sinew.anatomy.osim.document import Node
from sinew.anatomy.osim.paths import Paths

THELEN = {"KshapeActive": 0.45, "KshapePassive": 5.0, "Af": 0.25, "Flen": 1.4}
ACTIVE = {
    "min_norm_active_fiber_length": 0.4441,
    "transition_norm_fiber_length": 0.73,
    "max_norm_active_fiber_length": 1.8123,
    "shallow_ascending_slope": 0.8616,
    "minimum_value": 0.1,
}
VELOCITY = {
    "concentric_slope_at_vmax": 0.0,
    "concentric_slope_near_vmax": 0.25,
    "isometric_slope": 5.0,
    "eccentric_slope_at_vmax": 0.0,
    "eccentric_slope_near_vmax": 0.15,
    "max_eccentric_velocity_force_multiplier": 1.4,
    "concentric_curviness": 0.6,
    "eccentric_curviness": 0.9,
}


def read_muscle(node: Node, paths: Paths) -> Muscle:
    """A muscle of any of OpenSim's models; one that Sinew lacks becomes a Millard muscle, with a note."""
    points, wraps = paths.read(node)
    muscle = Muscle(
        node.name,
        max_isometric_force=node.number("max_isometric_force", 1000.0),
        optimal_fiber_length=node.positive("optimal_fiber_length", 0.1),
        tendon_slack_length=node.number("tendon_slack_length", 0.2),
        pennation=node.number("pennation_angle_at_optimal|pennation_angle"),
        max_contraction_velocity=_fastest(node),
        min_activation=node.number("minimum_activation", 0.01),
        rigid_tendon=node.flag("ignore_tendon_compliance") or node.kind == "rigidtendonmuscle",
        points=points,
        wraps=wraps,
    )
    if node.kind.startswith("thelen2003muscle"):
        muscle, times = _thelen(node, muscle), (0.015, 0.05)
    elif node.kind == "degrootefregly2016muscle":
        muscle, times = _degroote(node, muscle), (0.015, 0.06)
    else:
        muscle, times = _millard(node, muscle), (0.01, 0.04)
    if node.kind not in ("thelen2003muscle", "degrootefregly2016muscle", "millard2012equilibriummuscle"):
        node.note(f"follows {muscle.model.title()}'s curves, with its own path, lengths and peak force.")
    least, most = node.number("min_control", 0.0, True), node.number("max_control", 1.0, True)
    if least > max(muscle.min_activation, 0.01) or most < 1:
        node.note(f"its excitation runs from {muscle.min_activation:g} to 1, not from {least:g} to {most:g}.")
    if node.flag("ignore_activation_dynamics"):
        node.note("its activation lags by 1 ms, not by none.")
        return replace(muscle, activation_time=0.001, deactivation_time=0.001)
    return replace(
        muscle,
        activation_time=node.positive("activation_time_constant", times[0]),
        deactivation_time=node.positive("deactivation_time_constant", times[1]),
    )


def _fastest(node: Node) -> float:
    if node.kind.endswith("_deprecated") and not node.number("max_contraction_velocity"):
        return node.positive("Vmax", 10.0)
    return node.positive("max_contraction_velocity", 10.0)


def _thelen(node: Node, muscle: Muscle) -> Muscle:
    return replace(
        muscle,
        model="thelen",
        tendon_strain=node.positive("FmaxTendonStrain", 0.04),
        passive_strain=node.positive("FmaxMuscleStrain", 0.6),
        shape=tuple(node.positive(name, default) for name, default in THELEN.items()),
    )


def _degroote(node: Node, muscle: Muscle) -> Muscle:
    strain = node.positive("passive_fiber_strain_at_one_norm_force", 0.6)
    if node.flag("ignore_passive_fiber_force"):
        node.note("its passive force is put off to a strain of 100, which leaves under 0.1% of its peak force.")
        strain = 100.0
    return replace(
        muscle,
        model="degroote",
        min_activation=0.0,
        tendon_strain=node.positive("tendon_strain_at_one_norm_force", 0.049),
        passive_strain=strain,
        fiber_damping=node.number("fiber_damping"),
        shape=(node.positive("active_force_width_scale", 1.0),),
    )


def _millard(node: Node, muscle: Muscle) -> Muscle:
    names = "ActiveForceLengthCurve", "ForceVelocityCurve", "FiberForceLengthCurve", "TendonForceLengthCurve"
    active, velocity, passive, tendon = (node.find(name) or node for name in names)
    damping = node.number("fiber_damping", 0.1)
    shape = {name: active.number(name, default) for name, default in ACTIVE.items()}
    shape |= {name: velocity.number(name, default) for name, default in VELOCITY.items()}
    if muscle.rigid_tendon or damping >= 0.001:
        # OpenSim needs these floors only where it must invert the curves, and removes them elsewhere.
        shape |= dict.fromkeys(("minimum_value", "concentric_slope_at_vmax", "eccentric_slope_at_vmax"), 0.0)
    slack, taut = passive.number("strain_at_zero_force"), passive.number("strain_at_one_norm_force", 0.7)
    if taut <= slack:
        raise passive.error("<strain_at_one_norm_force> must be above <strain_at_zero_force>.")
    strain = tendon.positive("strain_at_one_norm_force", 0.049)
    elastic = (
        slack,
        passive.number("stiffness_at_low_force", 0.2),
        passive.number("stiffness_at_one_norm_force", 2 / (taut - slack)),
        passive.number("curviness", 0.75),
        tendon.number("stiffness_at_one_norm_force", 1.375 / strain),
        tendon.number("norm_force_at_toe_end", 2 / 3),
        tendon.number("curviness", 0.5),
    )
    return replace(
        muscle,
        model="millard",
        tendon_strain=strain,
        passive_strain=taut,
        fiber_damping=damping,
        shape=(*shape.values(), *elastic),
    )
