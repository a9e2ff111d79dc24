"""The parts of the joint-space policies' learner."""

import pytest
import torch

from sinew.anatomy.sides import opposites
from sinew.control.cpg.dual_module import DualModule
from sinew.control.soap import Soap
from sinew_tasks.training.transfer import transferred


def body_with(roles):
    joints = [f"{role}_{side}" for side in "rl" for role in roles]
    senses = [*"abcdef", *joints]
    return DualModule(opposites(senses), [1.0] * len(senses), opposites(joints), [16, 8]), joints, senses


def test_a_network_handed_to_a_body_with_more_joints_does_what_it_did():
    torch.manual_seed(0)
    few, many = ["hip", "knee"], ["hip", "twist", "knee"]
    (old, old_joints, old_senses), (new, joints, senses) = body_with(few), body_with(many)
    weights = {f"mlp.{name}": weight for name, weight in old.state_dict().items()}
    moved = transferred(weights, {"senses": old_senses, "roles": few}, {"senses": senses, "roles": many})
    new.load_state_dict(new.state_dict() | {name[4:]: weight for name, weight in moved.items()})
    seen = torch.randn(5, len(senses))
    shared = [0, *(1 + part * len(joints) + joints.index(name) for part in (0, 1) for name in old_joints)]
    before, after = old(seen[:, [senses.index(name) for name in old_senses]]), new(seen)
    assert after[:, shared].detach() == pytest.approx(before.detach(), abs=1e-6)
    assert before.abs().max() > 0.01
    assert not after[:, [1 + joints.index("twist_r"), 7 + joints.index("twist_l")]].any()


def test_soap_solves_a_skewed_regression_that_adam_crawls_through():
    def loss_after(kind):
        torch.manual_seed(0)
        inputs = torch.randn(256, 12) * torch.logspace(0, -2, 12) @ torch.linalg.qr(torch.randn(12, 12))[0]
        targets, layer = inputs @ torch.randn(12, 3), torch.nn.Linear(12, 3)
        optimizer = kind(layer.parameters(), lr=0.03, betas=(0.9, 0.9))
        for step in range(300):
            optimizer.param_groups[0]["lr"] = 0.05 * (1 - step / 300)
            optimizer.zero_grad()
            (loss := (layer(inputs) - targets).square().mean()).backward()
            optimizer.step()
        return loss.item()

    assert loss_after(Soap) < loss_after(torch.optim.Adam) / 5
