"""How a locomotion task's observations and actions look in a mirror."""

from typing import Any

from sinew.anatomy.sides import mirror_signs, opposites
from sinew.errors import SinewError
from sinew_tasks.locomotion.mdp.access import drive

Mirror = tuple[list[int], list[float]]
"""Entry i of the mirror image is the entry at the first list's i, times the second list's i."""


def _in_place(*signs: float) -> Mirror:
    return list(range(len(signs))), list(signs)


def observation_mirror(env: Any) -> Mirror:
    """The mirror of the ``policy`` group. In it the phase is half a cycle on."""
    action = drive(env)
    body, names = action.muscles.body, action.reference.names
    joints, muscles = (
        (opposites(names), mirror_signs(body, names)),
        (opposites(body.muscle_names), [1.0] * len(body.muscles)),
    )
    feet = [3, 4, 5, 0, 1, 2], [1.0, -1.0, 1.0] * 2
    known = {
        "phase": _in_place(-1, -1),
        "goal": _in_place(1, 1, -1, -1),
        "pelvis": _in_place(1, 1, -1, 1, -1, 1, -1, 1, -1),
        **dict.fromkeys(["joint_angles", "joint_speeds", "joint_errors"], joints),
        **dict.fromkeys(["foot_positions", "ground_forces"], feet),
        **dict.fromkeys(["muscle_forces", "fiber_lengths", "fiber_speeds"], muscles),
    }
    order, signs = [], []
    for term in env.observation_manager.active_terms["policy"]:
        if term not in known:
            raise SinewError(f"observation {term}: the dual-module policy does not know its mirror image.")
        order, signs = order + [len(order) + place for place in known[term][0]], signs + known[term][1]
    return order, signs


def network_layout(env: Any) -> dict[str, Any]:
    """The arguments of a ``DualModule`` for ``env``, but for its widths."""
    order, signs = observation_mirror(env)
    return {"order": order, "signs": signs, "opposites": opposites(drive(env).muscles.body.muscle_names)}
