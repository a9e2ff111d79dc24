"""A travel policy, and the metadata stored with it: its body, its network, and the gaits that it was taught."""

from pathlib import Path
from typing import Any

from sinew.anatomy.body import Body
from sinew.anatomy.limbs import leg_joints
from sinew.anatomy.rig.articulation import build_rig
from sinew.control.policy_file import VERSION, load_policy
from sinew.errors import SinewError, first_line
from sinew.files import CONFIG
from sinew.motion.gait.recorded import load_gait
from sinew_tasks.locomotion.policy import WalkPolicy, check_body, network_of
from sinew_tasks.travel.agents.layout import sense_signs
from sinew_tasks.travel.mdp.access import drive

NUMBERS, GAITS = ("frequency_gain", "amplitude_gain", "clearance", "retraction", "tension", "fastest"), ("gait", "run")
"""The settings of the action that a policy brings with it."""


def policy_metadata(env: Any, network: dict[str, Any]) -> dict[str, Any]:
    """What to store with a policy trained in ``env``. ``network`` holds the arguments of its :class:`DualModule`."""
    action = drive(env)
    settings = {name: getattr(action.cfg, name) for name in NUMBERS}
    return {
        "version": VERSION,
        "muscles": action.muscles.body.muscle_names,
        "network": network,
        "speeds": list(env.cfg.commands.goal.speed),
        "roles": action.reference.legs.roles,
        "senses": list(sense_signs(env)),
        "action": settings | {name: load_gait(getattr(action.cfg, name)).to_json() for name in GAITS},
    }


def shipped_policy(task: str, body: Body) -> Path:
    """The task's policy for this body's muscles, or else the body's for ``Sinew-Velocity-v0``, or else the walker's."""
    kinds, folder = (task.split("-")[1].lower(), "velocity"), CONFIG / "policies"
    paths = [path for kind in kinds for path in sorted(folder.glob(f"{kind}_*.safetensors"))]
    fitting = (path for path in paths if load_policy(path)[1]["muscles"] == body.muscle_names)
    return next(fitting, folder / "velocity_walker.safetensors")


def load_travel_policy(path: Path, body: Body) -> tuple[WalkPolicy, tuple[float, float]]:
    """Read a policy or checkpoint for ``body``. Also gives the least and the greatest speed it was trained at."""
    weights, metadata = load_policy(path)
    check_body(metadata, body.muscle_names, str(path))
    if "roles" not in metadata:
        raise SinewError(f"{path}: a policy of Sinew-Walk-v0, which this task cannot use.")
    roles = leg_joints(build_rig(body)).roles
    try:
        for role in sorted(set(roles) ^ set(metadata["roles"])):
            difference = f"{'adds' if role in roles else 'lacks'} {role.replace('_', ' ')}"
            raise SinewError(
                f"{path}: trained for another body. This one {difference}. Train with `sinew train --body`."
            )
        network = network_of(weights, metadata)
        action: dict[str, Any] = {
            name: float(metadata["action"][name]) for name in NUMBERS if name in metadata["action"]
        }
        action |= {name: load_gait(metadata["action"][name]).to_json() for name in GAITS}
        slowest, fastest = map(float, metadata["speeds"])
    except (LookupError, TypeError, ValueError, RuntimeError) as error:
        raise SinewError(f"{path}: a damaged policy: {first_line(error)}") from None
    return WalkPolicy(network, action), (slowest, fastest)
