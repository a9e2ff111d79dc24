"""An errand in a kitchen, by muscles alone: fetch a box, put it on the counter, sit, look at the robot and smile."""

from pathlib import Path

from sinew import HumanCfg, open_world
from sinew.files import ASSETS


def main(folder: Path = Path(), film: str = "scene.mp4") -> dict[str, str]:
    kitchen = ASSETS / "scenes" / "kitchen.usda"
    # On a GPU one human is slower, and drops the box: docs/gpu.md.
    with open_world(kitchen, humans={"human": HumanCfg("human")}, record=True, device="cpu") as world:
        human, box = world.humans["human"], world.props["box"]
        world.wait(fetching := human.pick_up(box))
        world.wait(placing := human.put_down((4.0, 2.0, 0.9)))
        world.wait(sitting := human.sit("chair"))
        looking = human.look_at(world.robots["arm"])
        human.express({"joy": 0.8})
        world.step(2)
        world.save(folder / "scene.usd")
        world.save(folder / film)
        human.save(folder / "human.glb")
    return {each.verb: each.reason or "done" for each in (fetching, placing, sitting, looking)}


if __name__ == "__main__":
    print(main())
