"""The policies of a prediction: the first, from a shipped one, and the one that a point of the search stands for."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array
from sinew.anatomy.limbs import ROLES, leg_joints
from sinew.anatomy.rig.articulation import build_rig
from sinew.anatomy.sides import opposites
from sinew.control.locomotion.joint_space.plan import Plan
from sinew.control.policy_file import Metadata, PolicyFile, Weights, load_policy, save_policy
from sinew_tasks.training.transfer import transferred

SPREADS = np.array([0.06, 0.12, 0.12, 0.12])
"""A point of the search starts with the logarithms of these multipliers, over these spreads: of the commanded speed,
of the network's amplitudes and its reflexes, and of the built-in reflexes. The variations' shares follow."""


def multipliers(points: Array) -> Array:
    """Those (..., 4) that ``SPREADS`` names, at ``points`` (..., P)."""
    return np.exp(points[..., : len(SPREADS)] * SPREADS)


def nearest_policy(body: Body) -> PolicyFile:
    """The shipped policy with the body's muscles, or else the first that knows all the joints of its legs."""
    roles = set(leg_joints(build_rig(body)).roles)
    shipped = [load_policy(f"velocity_{name}") for name in ("walker", "legs", "human")]
    able = [each for each in shipped if roles <= set(each.metadata["roles"])]
    return next((each for each in able if each.metadata["muscles"] == body.muscle_names), able[0])


def _for_legs(source: PolicyFile, roles: list[str]) -> tuple[Weights, Metadata]:
    """The network without the senses and actions of any joints but these ``roles``."""
    old, lacking = source.metadata, {f"{role}_{side}" for role in ROLES if role not in roles for side in "rl"}
    kept = [at for at, name in enumerate(old["senses"]) if name.partition(".")[2] not in lacking]
    senses, joints = [old["senses"][at] for at in kept], [f"{role}_{side}" for side in "rl" for role in roles]
    layout = {"order": opposites(senses), "signs": [old["network"]["signs"][at] for at in kept]}
    new = old | {
        "roles": roles,
        "senses": senses,
        "network": old["network"] | layout | {"opposites": opposites(joints)},
    }
    statistics = {
        name: each[kept] if each.ndim else each for name, each in source.weights.items() if ".senses." in name
    }
    return transferred(source.weights, old, new) | statistics, new


def write_first_policy(source: PolicyFile, body: Body, plan: Plan, path: Path) -> None:
    """Write a shipped network, with the body's own ``plan`` in place of recorded strides."""
    weights, metadata = _for_legs(source, leg_joints(build_rig(body)).roles)
    metadata |= {"muscles": body.muscle_names, "speeds": plan.speeds, "from": source.path.stem}
    save_policy(weights, metadata | {"action": metadata["action"] | {"plan": plan.to_json(body)}}, path)


def write_found_policy(first: Path, body: Body, point: Array, path: Path) -> None:
    """Write the policy that walks as an instance of the ``first`` does at a ``point`` (P,) of the search."""
    source, (speed, amplitudes, reflexes, built_in) = load_policy(first), multipliers(point).tolist()
    action = source.metadata["action"]
    plan = Plan.from_json(action["plan"], body)
    strides = [each.shifted(point[len(SPREADS) :], plan.variations, plan.strides[plan.varies]) for each in plan.strides]
    speed = float(np.clip(plan.speed * speed, *plan.speeds))
    plan = replace(plan, strides=strides, speed=speed, reflex_gain=plan.reflex_gain * built_in, variations=[])
    weights = {
        name: each * reflexes if name.startswith("mlp.reflex.2.") else each for name, each in source.weights.items()
    }
    action = action | {"plan": plan.to_json(body), "amplitude_gain": action["amplitude_gain"] * amplitudes}
    save_policy(weights, source.metadata | {"action": action}, path)
