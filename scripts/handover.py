"""A robot arm takes a box from the human. The robot is commanded as any of Isaac Lab's articulations is."""

import argparse
from pathlib import Path

import torch

from sinew import HumanCfg, World, open_world
from sinew.files import ASSETS

JAW, JAW_HEIGHT, HALF_BOX = 0.56, 0.8, 0.11
"""The lower jaw's distance from the arm's axis and its height with every joint at 0, and half the box's height, m."""


def move(world: World, seconds: float, **targets: float | torch.Tensor) -> None:
    """Take the drives of some of the arm's joints smoothly to new targets."""
    arm = world.robots["arm"]
    joints = [arm.joint_names.index(name) for name in targets]
    start = arm.data.joint_pos.torch[:, joints].clone()
    end = torch.stack([start.new_zeros(len(start)) + each for each in targets.values()], dim=1)
    for share in torch.linspace(0, 1, round(seconds / 0.02)).tolist():
        arm.actuators.target_command.set_position_index(
            value=start.lerp(end, share**2 * (3 - 2 * share)), joint_ids=joints
        )
        world.step(0.02)


def main(output: Path | None = None) -> dict[str, float]:
    human = HumanCfg("human", (3.2, -1.1, 0.0))
    with open_world(ASSETS / "scenes" / "kitchen.usda", humans={"human": human}, record=bool(output)) as world:
        human, box, arm = world.humans["human"], world.props["box"], world.robots["arm"]
        world.wait(human.pick_up(box))
        human.look_at(arm)
        world.wait(human.go_to((3.4, 0.5), heading=0.0))

        x, y, z = (box.position() - box.position().new_tensor((4.6, 0.5, 0.0))).unbind(1)
        move(world, 1.5, turn=torch.atan2(-x, y), lift=z - HALF_BOX - 0.08 - JAW_HEIGHT)
        move(world, 1.5, extend=torch.hypot(x, y) - JAW)
        move(world, 1.0, lift=z - HALF_BOX - JAW_HEIGHT)
        move(world, 0.8, grip=-0.26)
        world.wait(human.let_go())
        move(world, 1.0, extend=0.0)
        move(world, 1.5, turn=0.0)
        if output:
            world.save(output)
        apart = (box.position() - human.position("pelvis"))[0, :2].norm()
        return {"box_height": box.position()[0, 2].item(), "metres_from_the_human": apart.item()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("handover.mp4"))
    print(main(**vars(parser.parse_args())))
