"""The names of a travel task's observations and actions, and how they look in a mirror."""

from typing import Any

from sinew.anatomy.sides import opposites
from sinew.errors import SinewError
from sinew_tasks.travel.mdp.access import drive
from sinew_tasks.travel.mdp.observations import AHEAD

SIDES = ("r", "l")


def _signs(term: str, roles: list[str]) -> dict[str, int]:
    """The name of each of a term's entries, and the sign that its opposite takes in a mirror."""
    central = {
        "phase": (-1, -1),
        "pace": (1, 1, -1, -1),
        "rhythm": (1, 1, 1, 1, 1),
        "pelvis": (1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1),
    }
    paired = {
        **dict.fromkeys(["foot_errors", "ground_forces"], {"x": 1, "y": -1, "z": 1}),  # noqa: RUF024
        "taught_loads": {"z": 1},
        "ground": dict.fromkeys(map(str, AHEAD), 1),
        **dict.fromkeys(["taught_angles", "angle_errors", "speed_errors", "moments"], dict.fromkeys(roles, 1)),
    }
    if term in central:
        return {f"{term}.{place}": sign for place, sign in enumerate(central[term])}
    if term not in paired:
        raise SinewError(f"observation {term}: the dual-module policy does not know its mirror image.")
    return {f"{term}.{part}_{side}": sign for side in SIDES for part, sign in paired[term].items()}


def sense_signs(env: Any) -> dict[str, int]:
    """For each entry of the ``policy`` observation, in order, its name and its sign in a mirror."""
    roles, terms = drive(env).reference.legs.roles, env.observation_manager.active_terms["policy"]
    return {name: sign for term in terms for name, sign in _signs(term, roles).items()}


def network_layout(env: Any) -> dict[str, Any]:
    """The arguments of the task's :class:`~sinew.control.cpg.dual_module.DualModule`, but for its widths."""
    senses, roles = sense_signs(env), drive(env).reference.legs.roles
    joints = [f"{role}_{side}" for side in SIDES for role in roles]
    return {"order": opposites(list(senses)), "signs": list(senses.values()), "opposites": opposites(joints)}
