"""A weakened muscle: two walkers in one stage, who differ in one attribute of one muscle's prim."""

import argparse
import tempfile
from pathlib import Path

import torch
from pxr import Usd, UsdGeom

from sinew import body_path, open_world


def write_stage(path: Path, muscle: str, strength: float) -> None:
    stage = Usd.Stage.CreateNew(str(path))
    UsdGeom.SetStageUpAxis(stage, "Z")
    UsdGeom.SetStageMetersPerUnit(stage, 1.0)
    for name, y in (("healthy", -1.0), ("weak", 1.0)):
        human = UsdGeom.Xform.Define(stage, f"/Clinic/{name}")
        human.GetPrim().GetReferences().AddReference(str(body_path("walker")))
        human.AddTranslateOp().Set((0.0, y, 0.0))
    prim = stage.GetPrimAtPath(f"/Clinic/weak/Anatomy/Muscles/{muscle}")
    if not prim:
        raise SystemExit(f"The walker has no muscle {muscle}. `sinew inspect walker` describes it.")
    force = prim.GetAttribute("sinew:maxIsometricForce")
    force.Set(strength * force.Get())
    stage.Save()


def main(muscle: str = "soleus_r", strength: float = 0.5, seconds: float = 5.0) -> dict[str, dict[str, float]]:
    with tempfile.TemporaryDirectory() as folder:
        write_stage(Path(folder, "clinic.usda"), muscle, strength)
        with open_world(Path(folder, "clinic.usda"), copies=8) as world:
            rows = {name: [] for name in world.humans}
            for human in world.humans.values():
                human.walk()
            while world.time < seconds:
                world.step(0.025)
                for name, human in world.humans.items():
                    rows[name].append(torch.stack([human.force(muscle), human.position("pelvis")[:, 2]]))

    figures = {}
    for name, steps in rows.items():
        force, height = torch.stack(steps, dim=1)
        upright = height.cummin(dim=0).values > 0.7
        peak = (force * upright).amax(dim=0).median()
        figures[name] = {"peak_newtons": peak.item(), "upright": upright[-1].float().mean().item()}
    return figures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    parser.add_argument("--muscle")
    parser.add_argument("--strength", type=float, help="the share of its force that the muscle keeps")
    parser.add_argument("--seconds", type=float)
    print(main(**vars(parser.parse_args())))
