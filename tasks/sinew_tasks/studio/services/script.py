"""The Python that does what was done to a stage by clicking."""

from collections.abc import Sequence

from sinew_tasks.studio.plans import StagePlan


class Script:
    """Opens the stage, and gives each order at the simulated time at which the user did."""

    def __init__(self, plan: StagePlan) -> None:
        humans = [
            f"    {name!r}: HumanCfg({body!r}, {at}, {way:.4g})," for name, (body, at, way) in plan.humans.items()
        ]
        self._lines = ["from sinew import HumanCfg, open_world", "", "humans = {", *humans, "}"]
        self._lines += [f"with open_world({plan.name!r}, humans) as world:"]
        self._time, self._name = 0.0, None

    def add(self, time: float, name: str, verb: str, arguments: Sequence[object]) -> str:
        """Take an order, and return the whole script."""
        lines = [f"world.step({time - self._time:.3f})"] if time > self._time else []
        lines += [f"human = world.humans[{name!r}]"] if name != self._name else []
        lines += [f"action = human.{verb}({', '.join(map(repr, arguments))})"]
        self._lines, self._time, self._name = [*self._lines, *(f"    {each}" for each in lines)], time, name
        return "\n".join([*self._lines, "    world.wait(action)", "    print(action)", ""])
