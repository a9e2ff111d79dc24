"""A hinged ankle exoskeleton of 0.45 kg a leg, whose spring a clutch engages in stance (after Collins et al. 2015).

Each group of copies gets another stiffness, and the plot gives their metabolic cost. The policy was trained without it.
"""

import argparse
from pathlib import Path

import torch
from matplotlib.figure import Figure

from sinew import HumanCfg, open_world

WEARER = Path(__file__).with_name("stages") / "ankle_exoskeleton.usda"
STIFFNESSES = (0.0, 40.0, 80.0, 130.0, 180.0, 240.0)
"""In N m/rad."""
SPEED, SETTLING, LOADED = 1.25, 2.0, 100.0
"""In m/s; the seconds before counting; and the force on a foot over which its clutch engages, in newtons."""


def main(seconds: float = 10.0, each: int = 16, output: Path = Path("ankle_exoskeleton.png")) -> dict[float, dict]:
    with open_world(humans={"wearer": HumanCfg(WEARER)}, copies=each * len(STIFFNESSES)) as world:
        human, rows = world.humans["wearer"], []
        stiffness = human.force().new_tensor(STIFFNESSES).repeat_interleave(each)
        human.walk(SPEED)
        while world.time < seconds:
            for side in "rl":
                stretched = human.drive_position(f"hinge_{side}") < 0
                human.drive(
                    f"hinge_{side}", stiffness=stiffness * (stretched & (human.ground_force(side)[:, 2] > LOADED))
                )
            world.step()
            if world.time > SETTLING:
                readings = human.metabolic_power(), human.drive_force("hinge_r"), human.force("soleus_r")
                rows.append(torch.stack([*readings, human.position("pelvis")[:, 0]]))
        upright = human.position("pelvis")[:, 2] > 0.7

    table = torch.stack(rows)
    watts, torque, soleus, _ = table.mean(dim=0)
    cost = watts * (seconds - SETTLING) / (table[-1, 3] - table[0, 3])
    figures = {}
    for value in STIFFNESSES:
        own = stiffness == value
        means = (reading[own & upright].mean().item() for reading in (cost, torque, soleus))
        figures[value] = dict(zip(("joules_per_metre", "device_newton_metres", "soleus_newtons"), means, strict=True))
        figures[value] |= {"spread": cost[own & upright].std().item(), "upright": upright[own].float().mean().item()}

    axes = Figure(figsize=(5, 3.2), layout="constrained").subplots()
    costs, spreads = ([row[key] for row in figures.values()] for key in ("joules_per_metre", "spread"))
    axes.errorbar(STIFFNESSES, costs, spreads, fmt="o-", capsize=3)
    axes.set(xlabel="Stiffness (N m/rad)", ylabel="Gross metabolic cost (J/m)")
    axes.figure.savefig(output, dpi=120)
    return figures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--each", type=int, help="the copies for each stiffness")
    parser.add_argument("-o", "--output", type=Path)
    for row in main(**vars(parser.parse_args())).items():
        print(*row)
