"""MuJoCo's joints and joint equalities as joints and coordinates."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from sinew.anatomy.body import Axis, Coordinate, Joint
from sinew.anatomy.curve import Curve
from sinew.anatomy.mjcf.names import Model, Names, quat, unused, vec3

FREE, BALL, SLIDE, HINGE = range(4)
_EQUALITY_KINDS = {0: "connect", 1: "weld", 2: "joint", 3: "tendon"}
_DIRECTIONS = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}
_UNLIMITED = {True: (-np.pi, np.pi), False: (-5.0, 5.0)}

Motions = list[tuple[Axis, Coordinate]]


def _passive(model: Model, joint: int) -> dict[str, float]:
    dof = model.jnt_dofadr[joint]
    return {"damping": float(model.dof_damping[dof]), "armature": float(model.dof_armature[dof])}


def _single(model: Model, joint: int, name: str) -> Motions:
    """A hinge or slide. MuJoCo draws the model as it stands at ``qpos0``, so the axis moves by the difference."""
    angular, limited = bool(model.jnt_type[joint] == HINGE), bool(model.jnt_limited[joint])
    start = float(model.qpos0[model.jnt_qposadr[joint]])
    low, high = model.jnt_range[joint].tolist() if limited else [start + end for end in _UNLIMITED[angular]]
    axis = Axis(
        name,
        "rotation" if angular else "translation",
        vec3(model.jnt_axis[joint]),
        vec3(model.jnt_pos[joint] * angular),
        name,
        Curve(y=(0.0 - start, 1.0)),
    )
    coordinate = Coordinate(
        name,
        angular,
        (low, high),
        default=min(max(start, low), high),
        clamped=limited,
        stiffness=float(model.jnt_stiffness[joint]),
        rest=float(model.qpos_spring[model.jnt_qposadr[joint]]),
    )
    return [(axis, replace(coordinate, **_passive(model, joint)))]


def _ball(model: Model, joint: int, name: str, taken: set[str], notes: list[str]) -> Motions:
    limited = bool(model.jnt_limited[joint])
    reach = float(model.jnt_range[joint, 1]) if limited else np.pi
    cone = f"; its cone of {np.degrees(reach):.0f} degrees limits each angle alone" if limited else ""
    notes.append(f"ball joint {name}: three hinges (x, y, z), which lock at 90 degrees about y{cone}")
    motions = []
    for letter, direction in _DIRECTIONS.items():
        each = unused(f"{name}_r{letter}", taken)
        coordinate = Coordinate(
            each, True, (-reach, reach), clamped=limited, stiffness=float(model.jnt_stiffness[joint])
        )
        axis = Axis(each, "rotation", direction, vec3(model.jnt_pos[joint]), each)
        motions.append((axis, replace(coordinate, **_passive(model, joint))))
    return motions


def _free(model: Model, joint: int, name: str, taken: set[str], notes: list[str]) -> Motions:
    """Position in the ground's axes, then turns about z, y and x from the attitude in the file."""
    lost = _passive(model, joint) | {"stiffness": float(model.jnt_stiffness[joint])}
    notes += [f"free joint {name}: {what} of {size:g} left out" for what, size in lost.items() if size]
    motions = []
    for letter, start in zip("xyz", vec3(model.body_pos[model.jnt_bodyid[joint]]), strict=True):
        each = unused(f"{name}_t{letter}", taken)
        coordinate = Coordinate(each, False, (start - 5.0, start + 5.0), start)
        motions.append((Axis(each, "translation", _DIRECTIONS[letter], coordinate=each), coordinate))
    for letter in "zyx":
        each = unused(f"{name}_r{letter}", taken)
        motions.append((Axis(each, "rotation", _DIRECTIONS[letter], coordinate=each), Coordinate(each)))
    return motions


def _note_joint_extras(model: Model, joint: int, name: str, notes: list[str]) -> None:
    dof = model.jnt_dofadr[joint]
    if friction := model.dof_frictionloss[dof]:
        unit = "N" if model.jnt_type[joint] == SLIDE else "N m"
        notes.append(f"joint {name}: dry friction of {friction:g} {unit} left out")
    for what, terms in (("stiffness", model.jnt_stiffnesspoly[joint]), ("damping", model.dof_dampingpoly[dof])):
        if terms.any():
            notes.append(f"joint {name}: higher-order {what} terms {terms.tolist()} left out")
    if model.jnt_actfrclimited[joint]:
        notes.append(f"joint {name}: limit of {model.jnt_actfrcrange[joint].tolist()} on its actuators' force left out")


def read_joints(model: Model, names: Names, notes: list[str]) -> tuple[tuple[Joint, ...], tuple[Coordinate, ...]]:
    """One joint for each body, and the coordinates of them all, coupled as the equalities say."""
    joints, coordinates, taken = [], {}, set(names["joint"])
    for body in range(1, model.nbody):
        bone, motions = names["body"][body], []
        placed = Joint(bone, names["body"][model.body_parentid[body]], bone)
        placed = replace(
            placed, parent_position=vec3(model.body_pos[body]), parent_rotation=quat(model.body_quat[body])
        )
        for joint in range(model.body_jntadr[body], model.body_jntadr[body] + model.body_jntnum[body]):
            name = names["joint"][joint]
            _note_joint_extras(model, joint, name, notes)
            if model.jnt_type[joint] == FREE:
                motions += _free(model, joint, name, taken, notes)
                placed = Joint(bone, placed.parent, bone, child_rotation=quat(model.body_quat[body] * (1, -1, -1, -1)))
            elif model.jnt_type[joint] == BALL:
                motions += _ball(model, joint, name, taken, notes)
            else:
                motions += _single(model, joint, name)
        if model.body_mocapid[body] >= 0:
            notes.append(f"mocap body {bone}: fixed where the file puts it")
        if model.body_gravcomp[body]:
            notes.append(f"body {bone}: compensation of {model.body_gravcomp[body]:.0%} of its weight left out")
        joints.append(replace(placed, axes=tuple(axis for axis, _ in motions)))
        coordinates |= {coordinate.name: coordinate for _, coordinate in motions}
    _couple(model, names, coordinates, notes)
    return tuple(joints), tuple(coordinates.values())


def _drivers(name: str, coordinates: dict[str, Coordinate]) -> list[str]:
    """``name``, its driver, that one's driver, and so on."""
    return [name, *_drivers(coordinates[name].driver, coordinates)] if name else []


def _couple(model: Model, names: Names, coordinates: dict[str, Coordinate], notes: list[str]) -> None:
    for equality, label in enumerate(names["equality"]):
        kind = _EQUALITY_KINDS.get(int(model.eq_type[equality]), "flex")
        first, second = model.eq_obj1id[equality], model.eq_obj2id[equality]
        if not model.eq_active0[equality]:
            notes.append(f"{kind} equality {label}: inactive in the file, so left out")
            continue
        if kind in ("tendon", "flex"):
            notes.append(f"{kind} equality {label}: left out, so the parts that it ties move freely")
        if kind != "joint":
            continue
        follower, driver = coordinates[names["joint"][first]], names["joint"][second] if second >= 0 else ""
        if follower.driver or follower.locked or follower.name in _drivers(driver, coordinates):
            notes.append(f"joint equality {label}: left out, because another already binds {follower.name}")
            continue
        rule = Polynomial(model.eq_data[equality, :5]) + model.qpos0[model.jnt_qposadr[first]]
        if driver:
            rule = rule(Polynomial([-model.qpos0[model.jnt_qposadr[second]], 1.0])).trim()
            coupling = Curve(y=tuple(rule.coef.tolist()))
            coordinates[follower.name] = replace(follower, driver=driver, coupling=coupling)
        else:
            coordinates[follower.name] = replace(follower, locked=True, default=float(rule.coef[0]))

    followers = [name for name in coordinates if coordinates[name].driver]
    followers.sort(key=lambda name: len(_drivers(name, coordinates)))
    for name in reversed(followers):
        _pass_limit_to_driver(name, coordinates, notes)
    for name in followers:
        follower = coordinates[name]
        coordinates[name] = replace(follower, default=float(follower.coupling(coordinates[follower.driver].default)))
    if followers:
        notes.append(f"{len(followers)} joint equalities: hold exactly, where MuJoCo lets them give under load")


def _pass_limit_to_driver(name: str, coordinates: dict[str, Coordinate], notes: list[str]) -> None:
    """A follower that meets its stop halts its driver, so the stop becomes the driver's."""
    follower = coordinates[name]
    driver, coupling = coordinates[follower.driver], follower.coupling
    if not follower.clamped:
        return
    coordinates[name] = replace(follower, clamped=False)
    if coupling.is_affine and not coupling.is_constant and not driver.locked:
        low, high = sorted((end - coupling.y[0]) / coupling.y[1] for end in follower.range)
        if driver.clamped:
            low, high = max(low, driver.range[0]), min(high, driver.range[1])
        if low < high:
            default = min(max(driver.default, low), high)
            coordinates[driver.name] = replace(driver, range=(low + 0.0, high + 0.0), clamped=True, default=default)
            return
    reached = coupling(np.linspace(*driver.range, 200))
    past = max(follower.range[0] - reached.min(), reached.max() - follower.range[1])
    if past > 1e-4:
        size = f"{np.degrees(past):.2g} degrees" if follower.angular else f"{1000 * past:.2g} mm"
        notes.append(f"joint {name}: follows {driver.name} up to {size} past its own range")
