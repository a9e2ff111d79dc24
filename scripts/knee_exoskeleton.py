"""A knee exoskeleton: a massless spring across each knee, which a clutch engages while that foot bears weight.

Its torque is external, and the only help that the walker gets. The policy was trained without it.
"""

import argparse

import torch

from sinew import HumanCfg, open_world

MOST_TORQUE = 30.0
"""What the device can give, in N m."""
LOADED = 300.0
"""The clutch engages above this force under the foot, in newtons."""


def main(stiffness: float = 60.0, seconds: float = 5.0, copies: int = 32) -> dict[str, dict[str, float]]:
    with open_world(humans={"wearer": HumanCfg("walker")}, copies=copies) as world:
        human, rows = world.humans["wearer"], []
        worn = torch.arange(copies, device=human.force().device) % 2 == 1
        human.walk(speed=1.3)
        while world.time < seconds:
            for side in "rl":
                load = (human.contact_force(f"calcn_{side}") + human.contact_force(f"toes_{side}"))[:, 2]
                flexion, standing = -human.angle(f"knee_angle_{side}"), load > LOADED
                torque = (stiffness * flexion).clamp(0.0, MOST_TORQUE) * standing * worn
                human.apply_torque(f"knee_angle_{side}", torque)
                rows.append(torch.stack([standing, torque, flexion.rad2deg(), human.force(f"vasti_{side}")]))
            world.step()
        upright = human.position("pelvis")[:, 2] > 0.7

    standing, *readings = torch.stack(rows, dim=1)
    figures = {}
    for group, members in (("without", ~worn), ("with", worn)):
        counted = (standing > 0) & members & upright
        means = [reading[counted].mean().item() for reading in readings]
        figures[group] = dict(zip(("device_newton_metres", "knee_degrees", "vasti_newtons"), means, strict=True))
        figures[group]["upright"] = upright[members].float().mean().item()
    return figures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    parser.add_argument("--stiffness", type=float, help="in N m/rad")
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--copies", type=int, help="half of them wear it")
    print(main(**vars(parser.parse_args())))
