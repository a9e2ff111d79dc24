"""A walking policy, and the metadata stored with it: its body, its network, and the CPG that it was trained to tune."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sinew.anatomy.body import Body
from sinew.anatomy.rig.articulation import build_rig
from sinew.control.cpg.dual_module import DualModule
from sinew.control.policy_file import VERSION, Weights, load_policy
from sinew.errors import SinewError, first_line
from sinew.files import CONFIG
from sinew.motion.gait.recorded import load_gait
from sinew_tasks.locomotion.agents.flat_policy import ARCHITECTURES
from sinew_tasks.locomotion.mdp.access import drive

GAINS = ("frequency_gain", "amplitude_gain", "reflex_gain")


def policy_metadata(env: Any, network: dict[str, Any], architecture: str = "dual") -> dict[str, Any]:
    """What to store with a policy trained in ``env``. ``network`` holds the arguments of its :class:`DualModule`."""
    action = drive(env)
    gains = {name: getattr(action.cfg, name) for name in GAINS}
    if getattr(action.cfg, "rhythm_gain", 1.0) != 1.0:
        gains["rhythm_gain"] = action.cfg.rhythm_gain
    return {
        "version": VERSION,
        "muscles": action.muscles.body.muscle_names,
        "network": network,
        "architecture": architecture,
        "action": {"gait": action.gait.to_json()} | gains,
    }


def check_body(metadata: dict[str, Any], muscles: list[str], source: str) -> None:
    """Refuse a policy that was trained for other muscles, and name the difference."""
    trained = metadata.get("muscles")
    if not isinstance(trained, list):
        raise SinewError(f"{source}: not a walking policy.")
    if trained != muscles:
        lacks, adds = (
            [name for name in one if name not in other] for one, other in ((trained, muscles), (muscles, trained))
        )
        differences = [
            f"{verb} {', '.join(map(str, names[:3]))}{f' and {len(names) - 3} more' if names[3:] else ''}"
            for verb, names in (("lacks", lacks), ("adds", adds))
            if names
        ]
        difference = ", and ".join(differences) or "has its muscles in another order"
        raise SinewError(f"{source}: trained for another body. This one {difference}. Train with `sinew train --body`.")


@dataclass(frozen=True)
class WalkPolicy:
    """The network, and the values of :class:`CpgActionCfg` that go with it."""

    network: DualModule
    action: dict[str, Any]


def network_of(weights: Weights, metadata: dict[str, Any]) -> DualModule:
    """The stored network, ready to run. The caller turns what a damaged file raises into a message."""
    if max(metadata["network"]["widths"]) > 8192:
        raise ValueError("a layer is over 8192 wide")
    network = ARCHITECTURES[metadata.get("architecture", "dual")](**metadata["network"])
    network.load_state_dict({name[4:]: weight for name, weight in weights.items() if name.startswith("mlp.")})
    return network.eval().requires_grad_(False)


def shipped_policy(body: Body) -> Path:
    """The walker's policy, planar if ``body`` does not float."""
    planar = build_rig(body).floating is None
    return CONFIG / "policies" / ("walker_planar.safetensors" if planar else "walker.safetensors")


def load_walk_policy(path: Path | None, body: Body) -> WalkPolicy:
    """Read a policy or checkpoint for ``body``; by default the shipped one."""
    path = path or shipped_policy(body)
    weights, metadata = load_policy(path)
    check_body(metadata, body.muscle_names, str(path))
    if "roles" in metadata:
        raise SinewError(f"{path}: a policy for locomotion on command. This needs one of Sinew-Walk-v0.")
    try:
        network = network_of(weights, metadata)
        action = {name: float(metadata["action"][name]) for name in GAINS}
        if "rhythm_gain" in metadata["action"]:
            action["rhythm_gain"] = float(metadata["action"]["rhythm_gain"])
        action["gait"] = load_gait(metadata["action"]["gait"]).to_json()  # type: ignore[assignment]
    except (LookupError, TypeError, ValueError, RuntimeError) as error:
        raise SinewError(f"{path}: a damaged policy: {first_line(error)}") from None
    return WalkPolicy(network, action)
