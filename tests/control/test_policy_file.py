import os

import pytest
import torch

from sinew import SinewError
from sinew.control.cpg.dual_module import DualModule
from sinew.control.policy_file import load_policy, save_policy


class RunsCode:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_a_mirrored_observation_gives_the_mirrored_action():
    torch.manual_seed(0)
    order, signs = [0, 1, 2, 3, 4, 5, 7, 6], [-1, -1, 1, 1, -1, -1, 1, 1]
    policy, seen = DualModule(order, signs, opposites=[2, 1, 0], widths=[16, 8]), torch.randn(5, 8)
    action, mirrored = policy(seen), policy(seen[:, order] * torch.tensor(signs))
    assert torch.allclose(mirrored, action[:, [0, 3, 2, 1, 6, 5, 4]], atol=1e-6)
    assert not torch.allclose(mirrored, action, atol=1e-4)


def test_a_policy_comes_back_with_its_metadata(tmp_path):
    save_policy({"w": torch.arange(3.0)}, {"muscles": ["a"]}, tmp_path / "policy.safetensors")
    file = load_policy(tmp_path / "policy.safetensors")
    assert (file.weights["w"].tolist(), file.metadata) == ([0, 1, 2], {"muscles": ["a"], "version": 1})


def test_a_checkpoint_cannot_run_code(tmp_path):
    torch.save({"actor_state_dict": {}, "infos": RunsCode(tmp_path / "ran")}, tmp_path / "model.pt")
    with pytest.raises(SinewError, match=r"model\.pt: not a checkpoint"):
        load_policy(tmp_path / "model.pt")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("name", ["policy.safetensors", "model.pt"])
@pytest.mark.parametrize("kept", [0, 3, 40, -1])
def test_a_cut_off_file_is_refused(tmp_path, name, kept):
    path, weights = tmp_path / name, {"w": torch.ones(50)}
    torch.save({"actor_state_dict": weights}, path) if name.endswith("pt") else save_policy(weights, {}, path)
    path.write_bytes(path.read_bytes()[: kept * (30 if kept < 0 else 1)])
    with pytest.raises(SinewError, match=name):
        load_policy(path)


def test_a_diverged_policy_is_refused(tmp_path):
    save_policy({"w": torch.tensor([torch.nan])}, {}, tmp_path / "policy.safetensors")
    with pytest.raises(SinewError, match="w is not finite"):
        load_policy(tmp_path / "policy.safetensors")
