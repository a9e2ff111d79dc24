"""A compiled MuJoCo model as a body."""

import re
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GRAVITY, Body, Marker, Quat
from sinew.anatomy.kinematics import bone_frames
from sinew.anatomy.mjcf import loops, muscles, shapes, skeleton, tendons
from sinew.anatomy.mjcf.names import Model, Names, vec3
from sinew.errors import SinewError

_FIELDS_READ = ("body_", "jnt_", "dof_", "geom_", "site_", "eq_", "wrap_", "tendon_", "actuator_", "mesh_vert")
_RIGHT = re.compile(r"(?<![a-z])(r|right)(?![a-z])")


def _ground_rotation(body: Body, gravity: np.ndarray) -> Quat:
    """Turn gravity to -z, and by quarter turns bring the bones named right and left to either side of +x."""
    upright = Rotation.align_vectors([0, 0, -1], gravity)[0] if gravity.any() else Rotation.identity()
    places = dict(zip(map(str.lower, body.bone_index), bone_frames(body, body.default_pose)[:, :3, 3], strict=True))
    leftward = np.zeros(3)
    for name, place in places.items():
        leftward += places.get(_RIGHT.sub(lambda side: "l" if side[0] == "r" else "left", name), place) - place
    x, y, _ = upright.apply(leftward)
    quarters = round(np.arctan2(x, y) / (np.pi / 2)) if np.hypot(x, y) > 1e-3 else 0
    x, y, z, w = (Rotation.from_euler("z", quarters * np.pi / 2) * upright).as_quat().tolist()
    return x, y, z, w


def _note_options(model: Model, notes: list[str]) -> None:
    if abs((gravity := np.linalg.norm(model.opt.gravity)) - GRAVITY) > 0.01:
        notes.append(f"gravity of {gravity:g} m/s2: left to the scene, which has {GRAVITY} unless told otherwise")
    if model.opt.density or model.opt.viscosity:
        notes.append(f"fluid of density {model.opt.density:g} and viscosity {model.opt.viscosity:g}: left out")


def _check_numbers(model: Model, source: str) -> None:
    """MuJoCo lets nan and inf through."""
    for field in dir(model):
        values = getattr(model, field) if field.startswith(_FIELDS_READ) else None
        if isinstance(values, np.ndarray) and values.dtype.kind == "f" and not field.endswith("0"):
            sound = ~np.isnan(values) if field.endswith(("ctrlrange", "forcerange")) else np.abs(values) < 1e15
            if not sound.all():
                place = np.argwhere(~sound)[0]
                raise SinewError(f"{source}: {field} of element {place[0]} is {values[tuple(place)]}.")
    if not np.isfinite([*model.qpos_spring, *model.opt.gravity, *model.qpos0]).all():
        raise SinewError(f"{source}: gravity or a joint's ref is not finite.")
    if model.nbody < 2:
        raise SinewError(f"{source}: the model has no bodies.")


def body_of_model(model: Model, name: str, credits: str, notes: list[str], source: str) -> Body:
    """The body in a ``mujoco.MjModel``. ``notes`` holds what was left out before compiling; ``source`` names it."""
    _check_numbers(model, source)
    names, notes = Names(model), list(notes)
    joints, coordinates = skeleton.read_joints(model, names, notes)
    ligaments = [tendons.read_ligament(model, names, tendon, notes) for tendon in range(model.ntendon)]
    driven, on_paths = muscles.driven_tendons(model), tendons.path_sites(model)
    if idle := [each for index, each in enumerate(names["tendon"]) if index not in driven and not ligaments[index]]:
        notes.append(f"tendons that bear no force left out: {', '.join(idle)}")
    _note_options(model, notes)
    body = Body(
        name,
        credits,
        bones=shapes.read_bones(model, names, tendons.wrapped_geoms(model), notes),
        coordinates=coordinates,
        joints=joints,
        muscles=muscles.read_muscles(model, names, notes),
        ligaments=tuple(ligament for ligament in ligaments if ligament),
        surfaces=tendons.read_surfaces(model, names),
        loops=loops.read_loops(model, names),
        motors=muscles.read_motors(model, names),
        markers=tuple(
            Marker(model.site(site).name, names["body"][model.site_bodyid[site]], vec3(model.site_pos[site]))
            for site in range(model.nsite)
            if model.site(site).name and site not in on_paths and model.site_group[site] <= shapes.LAST_SHOWN_GROUP
        ),
    )
    upright = _ground_rotation(body, model.opt.gravity)
    return replace(body, ground_rotation=upright, approximations=tuple(dict.fromkeys(notes)))
