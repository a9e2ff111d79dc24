"""MuJoCo's muscle actuators as muscles."""

import mujoco
import numpy as np

from sinew.anatomy.body import Motor, Muscle
from sinew.anatomy.mjcf.names import Model, Names
from sinew.anatomy.mjcf.tendons import TendonPath, linear_path, on_single_axes, read_path, tendon_rates

# pyright: reportAttributeAccessIssue=false

_ON_JOINT = (int(mujoco.mjtTrn.mjTRN_JOINT), int(mujoco.mjtTrn.mjTRN_JOINTINPARENT))
_ON_TENDON = int(mujoco.mjtTrn.mjTRN_TENDON)


def driven_tendons(model: Model) -> set[int]:
    """The tendons that an actuator pulls."""
    return set(model.actuator_trnid[model.actuator_trntype == _ON_TENDON, 0].tolist())


def _transmission(model: Model, names: Names, actuator: int, notes: list[str]) -> tuple[TendonPath, float] | None:
    """An actuator's path, and how much longer the actuator gets for each metre of it."""
    kind, target = model.actuator_trntype[actuator], int(model.actuator_trnid[actuator, 0])
    gear, rates = float(model.actuator_gear[model.actuator_outadr[actuator], 0]), {}
    if kind in _ON_JOINT:
        rates = {target: 1.0}
    elif kind == _ON_TENDON:
        rates = tendon_rates(model, target)
    if not on_single_axes(model, rates):
        return None
    if rates and gear:
        path = linear_path(model, names, {joint: gear * rate for joint, rate in rates.items()})
        notes.append(
            f"muscle {names['actuator'][actuator]}: acts on joints; its length is MuJoCo's plus {path.offset:.3g} m"
        )
        return path, 1.0
    return (read_path(model, names, target, notes), gear) if kind == _ON_TENDON and gear > 0 else None


def _passive_peak(model: Model, actuator: int, name: str, force: float, notes: list[str]) -> float:
    """``fpmax``. MuJoCo lets the passive curve have its own range and force; the nearest shared curve stands in."""
    gain, bias = model.actuator_gainprm[actuator, :9], model.actuator_biasprm[actuator, :9]
    if model.actuator_biastype[actuator] != mujoco.mjtBias.mjBIAS_MUSCLE:
        if model.actuator_biastype[actuator] != mujoco.mjtBias.mjBIAS_NONE:
            notes.append(f"muscle {name}: bias of {bias[:3].tolist()}, which is not a muscle's, left out")
        return 0.0
    if np.array_equal(gain, bias):
        return float(gain[7])
    output = model.actuator_outadr[actuator]
    span, reach = model.actuator_lengthrange[output], model.actuator_acc0[output]
    unit = np.concatenate([gain[:7], [1.0], gain[8:]])
    wanted, shared = (
        np.array(
            [mujoco.mju_muscleBias(length, span, reach, constants) for length in np.linspace(span[0], span[1], 50)]
        )
        for constants in (bias, unit)
    )
    peak = float(wanted @ shared / (shared @ shared)) if shared.any() else float(bias[7])
    if (error := np.abs(peak * shared - wanted).max()) > 1e-4 * force:
        notes.append(f"muscle {name}: passive force shares the active curve's range; off by up to {error:.2g} N")
    return peak


def _note_extras(model: Model, actuator: int, name: str, notes: list[str]) -> None:
    control = model.actuator_ctrladr[actuator]
    if model.actuator_ctrllimited[control] and model.actuator_ctrlrange[control, 1] < 1:
        notes.append(f"muscle {name}: cap of {model.actuator_ctrlrange[control, 1]:g} on its excitation left out")
    for what, size in (
        ("smoothing between its time constants", model.actuator_dynprm[actuator, 2]),
        ("force limit", model.actuator_forcelimited[actuator] * np.abs(model.actuator_forcerange[actuator]).max()),
        ("activation limit", model.actuator_actlimited[actuator] * model.actuator_actrange[actuator, 1]),
        ("delay", model.actuator_delay[actuator]),
        ("damping", model.actuator_damping[actuator]),
        ("armature", model.actuator_armature[actuator]),
    ):
        if size:
            notes.append(f"muscle {name}: {what} of {size:g} left out")


def _muscle(model: Model, actuator: int, name: str, path: TendonPath, gear: float, notes: list[str]) -> Muscle:
    shortest, longest, force, scale, low, high, speed, _, eccentric = model.actuator_gainprm[actuator, :9].tolist()
    output, control = model.actuator_outadr[actuator], model.actuator_ctrladr[actuator]
    if force < 0:
        force = scale / max(float(model.actuator_acc0[output]), mujoco.mjMINVAL)
    start, end = (model.actuator_lengthrange[output] / gear).tolist()
    optimal = (end - start) / max(longest - shortest, mujoco.mjMINVAL)
    if optimal <= 0:
        notes.append(f"muscle {name}: its length range is empty; as in MuJoCo, it has no working length")
    rise, fall = model.actuator_dynprm[actuator, :2].tolist()
    if model.actuator_dyntype[actuator] != mujoco.mjtDyn.mjDYN_MUSCLE:
        rise, fall = 0.01, 0.04
        notes.append(f"muscle {name}: has no muscle dynamics in the file; it now activates in 10 ms and relaxes in 40")
    _note_extras(model, actuator, name, notes)
    return Muscle(
        name,
        "mujoco",
        max_isometric_force=force * gear,
        optimal_fiber_length=max(optimal, 1e-6),
        tendon_slack_length=start - shortest * optimal + path.offset,
        max_contraction_velocity=speed,
        activation_time=rise,
        deactivation_time=fall,
        min_activation=float(np.clip(model.actuator_ctrlrange[control, 0] * model.actuator_ctrllimited[control], 0, 1)),
        rigid_tendon=True,
        shape=(low, high, _passive_peak(model, actuator, name, force, notes), eccentric),
        points=path.points,
        wraps=path.wraps,
    )


def read_muscles(model: Model, names: Names, notes: list[str]) -> tuple[Muscle, ...]:
    """The actuators that have a muscle's gain and pull a tendon, hinge or slide."""
    muscles = []
    for actuator, name in enumerate(names["actuator"]):
        if model.actuator_gaintype[actuator] != mujoco.mjtGain.mjGAIN_MUSCLE:
            gain = model.actuator_gainprm[actuator, 0] * model.actuator_gear[model.actuator_outadr[actuator], 0]
            notes.append(f"actuator {name}: not a muscle, so it does not act (gain {gain:g})")
        elif transmission := _transmission(model, names, actuator, notes):
            muscles.append(_muscle(model, actuator, name, *transmission, notes))
        else:
            notes.append(f"muscle {name}: pulls neither a tendon nor a hinge or slide, so left out")
    return tuple(muscles)


def read_motors(model: Model, names: Names) -> tuple[Motor, ...]:
    """A record of the plain motors on hinges and slides."""
    motors = []
    for actuator, name in enumerate(names["actuator"]):
        joint, control = model.actuator_trnid[actuator, 0], model.actuator_ctrladr[actuator]
        plain = (
            model.actuator_gaintype[actuator] == mujoco.mjtGain.mjGAIN_FIXED and not model.actuator_biastype[actuator]
        )
        if plain and model.actuator_trntype[actuator] in _ON_JOINT and on_single_axes(model, [joint]):
            force = model.actuator_gainprm[actuator, 0] * model.actuator_gear[model.actuator_outadr[actuator], 0]
            low, high = model.actuator_ctrlrange[control] if model.actuator_ctrllimited[control] else (-np.inf, np.inf)
            motors.append(Motor(name, names["joint"][joint], float(force), (float(low), float(high))))
    return tuple(motors)
