"""A crowd: many copies of a stage in which two humans walk into a ball each."""

import argparse
from pathlib import Path

from sinew import open_world

STAGE = Path(__file__).parent / "stages" / "yard.usda"


def main(copies: int = 64, seconds: float = 5.0, output: str | None = None) -> dict[str, dict[str, float]]:
    with open_world(STAGE, copies=copies, spacing=4.0, record=output is not None) as world:
        world.humans["ann"].walk(speed=1.4)
        world.humans["bob"].walk(speed=1.0)
        starts = {name: human.position("pelvis") for name, human in world.humans.items()}
        world.step(seconds)

        figures = {}
        for name, human in world.humans.items():
            pelvis, ball = human.position("pelvis"), world.props[f"{name}_ball"]
            figures[name] = {
                "upright": (pelvis[:, 2] > 0.7).float().mean().item(),
                "metres_along_x": (pelvis - starts[name])[:, 0].median().item(),
                "balls_kicked": (ball.velocity().norm(dim=1) > 0.1).float().mean().item(),
            }
        if output:
            world.humans["ann"].save(output)
    return figures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    parser.add_argument("--copies", type=int)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("-o", "--output", help="a video, picture or USD recording of every Ann")
    print(main(**vars(parser.parse_args())))
