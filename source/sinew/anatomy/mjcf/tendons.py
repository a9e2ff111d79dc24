"""MuJoCo's tendons as paths, and as ligaments where they have a spring or a limit."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Axis, Ligament, PathPoint, Wrap, WrapSurface
from sinew.anatomy.curve import Curve
from sinew.anatomy.mjcf.names import Model, Names, quat, vec3
from sinew.anatomy.mjcf.shapes import SPHERE, geom_size
from sinew.anatomy.mjcf.skeleton import HINGE, SLIDE

JOINT, PULLEY, SITE, ON_SPHERE, ON_CYLINDER = range(1, 6)


@dataclass(frozen=True)
class TendonPath:
    """A path whose length is MuJoCo's plus ``offset`` (m)."""

    points: tuple[PathPoint, ...]
    wraps: tuple[Wrap, ...] = ()
    offset: float = 0.0


def wrapped_geoms(model: Model) -> set[int]:
    """The geoms that some tendon wraps on."""
    return set(model.wrap_objid[model.wrap_type >= ON_SPHERE].tolist())


def path_sites(model: Model) -> set[int]:
    """The sites that tendons pass through or take their side from."""
    sides = np.rint(model.wrap_prm[model.wrap_type >= ON_SPHERE]).astype(int)
    return {*model.wrap_objid[model.wrap_type == SITE].tolist(), *sides.tolist()}


def read_surfaces(model: Model, names: Names) -> tuple[WrapSurface, ...]:
    return tuple(
        WrapSurface(
            names["geom"][geom],
            names["body"][model.geom_bodyid[geom]],
            "sphere" if model.geom_type[geom] == SPHERE else "cylinder",
            geom_size(model, geom),
            vec3(model.geom_pos[geom]),
            quat(model.geom_quat[geom]),
        )
        for geom in sorted(wrapped_geoms(model))
    )


def linear_path(model: Model, names: Names, rates: dict[int, float]) -> TendonPath:
    """A path that lengthens by ``rates[joint]`` for each unit of a joint's coordinate, as one end slides away."""
    reach = sum(
        abs(rate) * (np.abs(model.jnt_range[joint]).max() + 0.5 if model.jnt_limited[joint] else 4 * np.pi)
        for joint, rate in rates.items()
    )
    motions = tuple(
        Axis(
            names["joint"][joint],
            "translation",
            (1.0, 0.0, 0.0),
            coordinate=names["joint"][joint],
            curve=Curve(y=(0.0, rate)),
        )
        for joint, rate in rates.items()
    )
    bone, offset = names["body"][model.jnt_bodyid[next(iter(rates))]], float(reach) + 0.01
    ends = PathPoint("start", bone), PathPoint("end", bone, (offset, 0.0, 0.0), motions=motions)
    return TendonPath(ends, (), offset)


def tendon_rates(model: Model, tendon: int) -> dict[int, float]:
    """A fixed tendon's coefficient for each of its joints; empty for a spatial tendon."""
    rates: dict[int, float] = {}
    for step in range(model.tendon_adr[tendon], model.tendon_adr[tendon] + model.tendon_num[tendon]):
        if model.wrap_type[step] == JOINT:
            joint = int(model.wrap_objid[step])
            rates[joint] = rates.get(joint, 0.0) + float(model.wrap_prm[step])
    return rates


def on_single_axes(model: Model, joints: Iterable[int]) -> bool:
    """Whether each of ``joints`` is a hinge or slide, and so has one coordinate."""
    return all(model.jnt_type[joint] in (HINGE, SLIDE) for joint in joints)


def _side(model: Model, geom: int, site: int) -> tuple[float, ...]:
    """Where a side site is in a geom's frame, with the model as the file draws it."""

    def to_ground(body: int, point: np.ndarray) -> np.ndarray:
        turn = Rotation.from_quat(quat(model.body_quat[body]))
        return to_ground(model.body_parentid[body], turn.apply(point) + model.body_pos[body]) if body else point

    point = model.site_pos[site]
    if model.site_bodyid[site] != model.geom_bodyid[geom]:
        origin, *axes = to_ground(model.geom_bodyid[geom], np.vstack([np.zeros(3), np.eye(3)]))
        point = (np.array(axes) - origin) @ (to_ground(model.site_bodyid[site], point) - origin)
    return vec3(Rotation.from_quat(quat(model.geom_quat[geom])).inv().apply(point - model.geom_pos[geom]))


def read_path(model: Model, names: Names, tendon: int, notes: list[str]) -> TendonPath:
    """A tendon's path. A pulley starts a new branch, which counts for one part in its divisor."""
    if rates := tendon_rates(model, tendon):
        return linear_path(model, names, rates)
    points, wraps, share = [], [], 1.0
    for step in range(model.tendon_adr[tendon], model.tendon_adr[tendon] + model.tendon_num[tendon]):
        kind, target = model.wrap_type[step], model.wrap_objid[step]
        if kind == SITE:
            bone = names["body"][model.site_bodyid[target]]
            points.append(PathPoint(names["site"][target], bone, vec3(model.site_pos[target]), share=share))
        elif kind == PULLEY:
            share = 1.0 / float(model.wrap_prm[step])
            points[-1:] = [replace(point, share=0.0) for point in points[-1:]]
        else:
            surface, site = names["geom"][target], round(model.wrap_prm[step])
            side = _side(model, target, site) if site >= 0 else ()
            wraps.append(Wrap(f"{surface}_wrap", surface, len(points) - 1, len(points), "mujoco", side))
            if side and model.body_weldid[model.site_bodyid[site]] != model.body_weldid[model.geom_bodyid[target]]:
                notes.append(
                    f"tendon {names['tendon'][tendon]}: side site {names['site'][site]} moves with {surface}, "
                    "not with its own body, so the path may pass on the other side"
                )
    return TendonPath(tuple(points), tuple(wraps))


def read_ligament(model: Model, names: Names, tendon: int, notes: list[str]) -> Ligament | None:
    """The passive part of a tendon, if it has one."""
    name = names["tendon"][tendon]
    for what, unit, size in (
        ("damping", "N s/m", model.tendon_damping[tendon]),
        ("dry friction", "N", model.tendon_frictionloss[tendon]),
        ("armature", "kg", model.tendon_armature[tendon]),
        ("higher-order stiffness", "in SI units", np.abs(model.tendon_stiffnesspoly[tendon]).max()),
        ("higher-order damping", "in SI units", np.abs(model.tendon_dampingpoly[tendon]).max()),
        ("force limit", "N", model.tendon_actfrclimited[tendon] * np.abs(model.tendon_actfrcrange[tendon]).max()),
    ):
        if size:
            notes.append(f"tendon {name}: {what} of {size:g} {unit} left out")

    springs = []
    if model.tendon_stiffness[tendon]:
        springs.append((model.tendon_stiffness[tendon], model.tendon_lengthspring[tendon]))
    if model.tendon_limited[tendon] and model.tendon_invweight0[tendon] > 0:
        # The spring that, on the mass this tendon moves, answers within the limit's own time constant.
        stiffness = 1 / (model.tendon_invweight0[tendon] * max(model.tendon_solref_lim[tendon, 0], 0.02) ** 2)
        springs.append((stiffness, model.tendon_range[tendon]))
        notes.append(f"tendon {name}: its length limit is a spring of {stiffness:.3g} N/m")
    if springs and not on_single_axes(model, tendon_rates(model, tendon)):
        notes.append(f"tendon {name}: its spring of {springs[0][0]:.3g} acts on a ball or free joint, so left out")
        return None
    if not springs:
        return None
    path = read_path(model, names, tendon, notes)
    knots = np.unique([slack for _, slack in springs])
    knots = np.concatenate([knots[:1] - 0.1, knots, knots[-1:] + 0.1])
    tension = np.sum([stiffness * (knots - np.clip(knots, *slack)) for stiffness, slack in springs], axis=0)
    rest = max(float(knots[-2]) + path.offset, 0.001)
    curve = Curve("linear", tuple(((knots + path.offset) / rest).tolist()), tuple(tension.tolist()))
    return Ligament(name, rest, 1.0, curve, path.points, path.wraps)
