"""The Python that does what was done to a stage by clicking."""

from collections.abc import Sequence
from pathlib import Path

from sinew.files import ASSETS
from sinew_tasks.studio.plans import StagePlan


class Script:
    """Opens the stage, and gives each order at the simulated time at which the user did."""

    def __init__(self, plan: StagePlan) -> None:
        humans = [
            f"    {name!r}: HumanCfg({body!r}, {at}, {way:.4g})," for name, (body, at, way) in plan.humans.items()
        ]
        imports, stage = ["from sinew import HumanCfg, open_world"], repr(plan.name)
        if plan.name and Path(plan.name).is_relative_to(ASSETS):
            imports, stage = (
                [*imports, "from sinew.files import ASSETS"],
                f"ASSETS / '{Path(plan.name).relative_to(ASSETS)}'",
            )
        self._lines = [
            *imports,
            "",
            f"stage = {stage}",
            "humans = {",
            *humans,
            "}",
            "with open_world(stage, humans) as world:",
        ]
        self._time, self._name = 0.0, None

    def add(self, time: float, name: str, verb: str, arguments: Sequence[object]) -> str:
        """Take an order, and return the whole script."""
        lines = [f"world.step({time - self._time:.3f})"] if time > self._time else []
        lines += [f"human = world.humans[{name!r}]"] if name != self._name else []
        lines += [f"action = human.{verb}({', '.join(map(repr, arguments))})"]
        self._lines, self._time, self._name = [*self._lines, *(f"    {each}" for each in lines)], time, name
        return "\n".join([*self._lines, "    world.wait(action)", "    print(action)", ""])
