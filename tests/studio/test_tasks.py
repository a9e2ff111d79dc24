"""Every registered task steps and is drawn, with what is around its body."""

import numpy as np
import pytest

from sinew import Run, Tuning
from sinew_tasks.studio.panels.spawner import runners
from sinew_tasks.studio.plans import TaskPlan
from sinew_tasks.studio.services import faces, simulation
from sinew_tasks.studio.services.sources import read_settings

SEEN = {
    "Sinew-Terrain-v0": {"Terrain"},
    "Sinew-Goal-v0": {"Flags"},
    "Sinew-Putt-v0": {"Prop0", "Prop1", "Prop2"},
    "Sinew-Sketch-v0": {"Prop0", "Ink0"},
    "Sinew-Greet-v0": {"Face0", "Eyes"},
    "Sinew-Muscle-Reach-v0": {"Prop0"},
}
RUNS = {"Sinew-Terrain-v0": {"terrain": "steps:0.04"}, "Sinew-Imitate-v0": {"imitate": "slow"}}


class Ear:
    """Takes the place of the studio's end of the socket."""

    def __init__(self):
        self.told = {}

    def tell(self, name, *arguments):
        self.told[name] = arguments

    def serve(self, service):
        self.drawings = []
        for _ in range(3):
            service.step()
            service.tick()
            self.drawings.append(service.drawing())


@pytest.mark.parametrize("task", [name for name in runners() if name.startswith("Sinew")])
def test_a_task_runs_and_is_drawn(task):
    service, ear = faces if "Face" in task else simulation, Ear()
    service.simulate(ear, TaskPlan(task, Run(num_envs=1, seed=0, device="cpu", **RUNS.get(task, {}))), Tuning())
    first, _, last = ear.drawings
    assert {*last.models, *last.tubes} >= SEEN.get(task, set()) | (
        {"Face0"} if "Face" in task else {"Bones", "Muscles"}
    )
    assert all(np.isfinite(each.poses).all() for each in last.models.values())
    assert ear.told["status"][0].time == last.time > first.time
    kept = [name for name, model in last.models.items() if model.shapes is first.models[name].shapes]
    assert {name for name in last.models if not name.startswith("Face")} <= set(kept)


def test_every_skill_offers_settings_that_it_takes_back():
    from sinew_tasks.skills.rollout import skill_cfg

    read_settings(ear := Ear())
    (settings,) = ear.told["settings"]
    assert settings["Sinew-Putt-v0"]["reflexes"] == "1" and "tolerance" in settings["Sinew-Muscle-Reach-v0"]
    for task in (name for name, runner in runners().items() if "skills" in runner):
        typed = tuple(f"{name}={text}" for name, text in settings[task].items() if text)
        changed, plain = (skill_cfg(task, Run(settings=each))[0].commands.skill.to_dict() for each in (typed, ()))
        assert changed == plain
