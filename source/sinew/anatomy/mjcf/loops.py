"""MuJoCo's connect and weld equalities as closed loops."""

import mujoco

from sinew.anatomy.body import Loop
from sinew.anatomy.mjcf.names import Model, Names, quat, vec3

CONNECT, WELD = 0, 1


def _loop(model: Model, names: Names, equality: int) -> Loop:
    name, ends = names["equality"][equality], (model.eq_obj1id[equality], model.eq_obj2id[equality])
    kind, values = "point" if model.eq_type[equality] == CONNECT else "weld", model.eq_data[equality]
    if model.eq_objtype[equality] == mujoco.mjtObj.mjOBJ_SITE:  # pyright: ignore[reportAttributeAccessIssue]
        bone, other = (names["body"][model.site_bodyid[site]] for site in ends)
        first, second = ((vec3(model.site_pos[site]), quat(model.site_quat[site])) for site in ends)
        return Loop(name, bone, other, *first, *second, kind)
    bone, other = (names["body"][body] for body in ends)
    if kind == "point":
        return Loop(name, bone, other, vec3(values[:3]), other_position=vec3(values[3:6]))
    return Loop(name, bone, other, vec3(values[3:6]), quat(values[6:10]), vec3(values[:3]), kind="weld")


def read_loops(model: Model, names: Names) -> tuple[Loop, ...]:
    active = [each for each in range(model.neq) if model.eq_active0[each] and model.eq_type[each] in (CONNECT, WELD)]
    return tuple(_loop(model, names, equality) for equality in active)
