"""What is compared. Each arm differs from ``dual``, or from ``time``, in one thing."""

from dataclasses import dataclass, field
from typing import Any

GOAL = {"commands": {"goal": {"speed": [1.3, 1.3], "turn": [0.0, 0.0], "cadence": [1.0, 1.0]}}}
"""Straight ahead at one speed and one frequency, as in Lu's and Vinella's theses."""
FREQUENCIES = (0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0)


@dataclass(frozen=True)
class Arm:
    """One way to train.

    Args:
        tuned: Whether it goes on from a policy that walks, as Vinella's trials do, and not from scratch.
        action: Settings of the CPG's action term, and ``agent`` of the learner's recipe.
    """

    label: str
    learner: str = "rsl-rl"
    tuned: bool = False
    action: dict[str, Any] = field(default_factory=dict)
    agent: dict[str, Any] = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, Any]:
        """What a file for ``sinew train --config`` would hold."""
        return {"env": GOAL | {"actions": {"cpg": self.action}}, "agent": self.agent}


ARMS = {
    "dual": Arm("dual-module, PPO"),
    "flat": Arm("flat, PPO", agent={"actor": {"architecture": "flat"}}),
    "no_cpg": Arm("no CPG, PPO", action={"rhythm_gain": 0.0, "frequency_gain": 0.0}),
    "sac": Arm("dual-module, SAC", "rl-games-sac"),
    "time": Arm("phase by time", tuned=True),
    "footsteps": Arm("phase by footsteps", tuned=True, action={"phase_mode": "footsteps"}),
}
