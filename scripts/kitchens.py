"""Try the errand in random kitchens, side by side: a box on a table, a counter, a chair, and a table in the way."""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pxr import Gf, Usd, UsdGeom, UsdPhysics

from sinew import Action, HumanCfg, open_world

WOOD, PALE, CARD = (0.35, 0.2, 0.09), (0.7, 0.68, 0.62), (0.55, 0.33, 0.14)


@dataclass(frozen=True)
class Kitchen:
    """A stage's ``file``, the ``spot`` on its counter, a free ``place`` on its floor, and its sizes in m and kg."""

    file: Path
    spot: tuple[float, float, float]
    place: tuple[float, float]
    sizes: dict[str, float]


def group(stage: Usd.Stage, path: str, place: np.ndarray, heading: float) -> Usd.Prim:
    prim = UsdGeom.Xform.Define(stage, path)
    prim.AddTranslateOp().Set(Gf.Vec3d(*place))
    prim.AddRotateZOp().Set(float(np.degrees(heading)))
    return prim.GetPrim()


def block(parent: Usd.Prim, size: tuple, center: tuple, color: tuple) -> None:
    cube = UsdGeom.Cube.Define(parent.GetStage(), parent.GetPath().AppendChild(f"part{len(parent.GetChildren())}"))
    cube.CreateSizeAttr(1.0)
    cube.AddTranslateOp().Set(Gf.Vec3d(*center))
    cube.AddScaleOp().Set(Gf.Vec3f(*size))
    cube.CreateDisplayColorAttr([color])
    UsdPhysics.CollisionAPI.Apply(cube.GetPrim())


def on_legs(prim: Usd.Prim, depth: float, width: float, height: float) -> None:
    block(prim, (depth, width, 0.04), (0, 0, height - 0.02), WOOD)
    for x, y in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        block(
            prim, (0.04, 0.04, height - 0.04), (x * (depth / 2 - 0.03), y * (width / 2 - 0.03), height / 2 - 0.02), WOOD
        )


def make_kitchen(file: Path, seed: int) -> Kitchen:
    """The human starts at the origin. The table, the counter and the chair stand round it, each facing any way."""
    random, stage = np.random.default_rng(seed), Usd.Stage.CreateNew(str(file))
    UsdGeom.SetStageUpAxis(stage, UsdGeom.Tokens.z)
    UsdGeom.SetStageMetersPerUnit(stage, 1.0)
    bearings = random.uniform(-np.pi, np.pi) + random.permutation([0.0, 1.5, -1.5]) + random.uniform(-0.2, 0.2, 3)
    places = np.column_stack([np.cos(bearings), np.sin(bearings), np.zeros(3)]) * random.uniform(3.0, 3.6, (3, 1))
    headings = random.uniform(-np.pi, np.pi, 3)
    (table, counter), seat = random.uniform(0.6, 1.1, 2), random.uniform(0.4, 0.55)
    sides, mass = random.uniform(0.15, 0.4, 3), random.uniform(0.5, 5.0)

    def on_top(which: int, height: float) -> np.ndarray:
        """A point from 3 to 10 cm further in from the front edge than the box needs."""
        x, y, turn = 0.35 - sides[:2].max() / 2 - random.uniform(0.03, 0.1), random.uniform(-0.3, 0.3), headings[which]
        return places[which] + (x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn), height)

    on_legs(group(stage, "/table", places[0], headings[0]), 0.7, 1.2, table)
    block(group(stage, "/counter", places[1], headings[1]), (0.7, 1.2, counter), (0, 0, counter / 2), PALE)
    on_legs(chair := group(stage, "/chair", places[2], headings[2]), 0.42, 0.46, seat)
    block(chair, (0.03, 0.46, 0.42), (-0.195, 0, seat + 0.21), WOOD)
    on_legs(group(stage, "/island", 0.42 * places[0], random.uniform(-np.pi, np.pi)), 0.6, 0.8, 0.75)
    box = group(stage, "/box", on_top(0, table + sides[2] / 2), headings[0] + random.uniform(-0.4, 0.4))
    block(box, tuple(sides), (0, 0, 0), CARD)
    UsdPhysics.RigidBodyAPI.Apply(box)
    UsdPhysics.MassAPI.Apply(box).CreateMassAttr(mass)
    stage.Save()
    sizes = {"depth": sides[0], "width": sides[1], "height": sides[2], "mass": mass}
    sizes |= {"table": table, "counter": counter, "seat": seat}
    return Kitchen(file, tuple(on_top(1, counter).tolist()), tuple((1.45 * places[0, :2]).tolist()), sizes)


def main(seed: int = 1000, count: int = 32, go_to: bool = False, body: str = "human") -> dict[str, float]:
    """The share of ``count`` kitchens in which each part succeeds, judged by where things are and not by the verbs."""
    with tempfile.TemporaryDirectory() as folder:
        kitchens = [make_kitchen(Path(folder) / f"{each}.usda", each) for each in range(seed, seed + count)]
        with open_world([each.file for each in kitchens], {"human": HumanCfg(body)}, spacing=14.0) as world:
            human, box, actions = world.humans["human"], world.props["box"], []

            def do(action: Action) -> np.ndarray:
                actions.append(action)
                return world.wait(action, timeout=120.0).cpu().numpy()

            def sizes(name: str) -> np.ndarray:
                return np.array([each.sizes[name] for each in kitchens])

            if go_to:
                places = np.array([each.place for each in kitchens])
                done = do(human.go_to(places))
                miss = np.linalg.norm(human.position("pelvis")[:, :2].cpu().numpy() - places, axis=1)
                shares = {"arrived": done & (miss < 0.15)}
            else:
                spots = np.array([each.spot for each in kitchens])
                shares = {"lifted": do(human.pick_up(box)), "placed": do(human.put_down(spots))}
                shares["seated"] = do(human.sit("chair"))
                world.step(2.0)
                x, y, z = (box.position().cpu().numpy() - spots).T
                shares["placed"] = shares["placed"] & (np.hypot(x, y) < 0.1) & (abs(z - sizes("height") / 2) < 0.02)
                over_seat = human.position("pelvis")[:, 2].cpu().numpy() - sizes("seat")
                shares["seated"] = shares["seated"] & (over_seat > 0.0) & (over_seat < 0.25)
                shares["errand"] = np.all([*shares.values()], axis=0)
            print(*actions, sep="\n")
    return {name: float(each.mean()) for name, each in shares.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000, help="that of the first kitchen")
    parser.add_argument("--count", type=int, default=32)
    parser.add_argument("--go-to", action="store_true", help="only walk to behind the table")
    parser.add_argument("--body", default="human")
    print(main(**vars(parser.parse_args())))
