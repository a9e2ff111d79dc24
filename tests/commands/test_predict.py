"""``sinew predict``, in real PhysX, with a few generations."""

import csv
import json
import shutil

import pytest

from sinew import Run, SinewError, fit_body, load_body, predict, walk, write_layer
from sinew.control.policy_file import load_policy, save_policy
from sinew.formats.table import read_table
from sinew_tasks.locomotion.prediction import judging, runs


@pytest.fixture(scope="module", autouse=True)
def _few_starts():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runs, "STARTS", 8)
        patch.setattr(judging, "SECONDS", 6.0)
        yield


@pytest.fixture(scope="module")
def loaded(tmp_path_factory, _few_starts):
    """The layer, the folder and the figures of the walker under 20 kg."""
    folder = tmp_path_factory.mktemp("predicted")
    write_layer("walker", fit_body(load_body("walker"), loads={"": 20}), layer := folder / "<b>pack.usda")
    return layer, folder / "out", predict(layer, folder / "out", 1.2, generations=2, device="cpu")


def test_a_load_costs_energy_and_the_report_has_both_walks(loaded):
    _, folder, figures = loaded
    assert figures["upright_fraction"] > 0.8 and figures["speed_mean"] == pytest.approx(1.2, abs=0.1)
    assert 90 < figures["cadence"] < 135
    # Huang and Kuo (2014) measured 7.6 W for each kilogram; ours is well under that (docs/prediction.md).
    assert 2 < (figures["metabolic_power"] - figures["unimpaired"]["metabolic_power"]) / 20 < 12
    page = (folder / "report.html").read_text()
    assert all(f"{each['cost_of_transport']:.2f}" in page for each in (figures, figures["unimpaired"]))
    assert "<b>pack" not in page
    motion, strides = read_table(folder / "motion.mot"), list(csv.DictReader((folder / "strides.csv").open()))
    assert motion.values[-1, motion.names.index("pelvis_tx")] == pytest.approx(6 * figures["speed_mean"], rel=0.1)
    assert float(strides[-1]["cadence"]) == pytest.approx(figures["cadence"], rel=0.1)


def test_walk_runs_the_policy_at_its_own_speed_and_refuses_one_far_from_it(loaded):
    layer, folder, figures = loaded
    walked = walk(Run(folder / "policy.safetensors", str(layer), seconds=5, device="cpu"))
    assert walked["upright_fraction"] == 1 and walked["speed_mean"] == pytest.approx(figures["speed_mean"], abs=0.06)
    with pytest.raises(SinewError, match=r"has strides from 0\.9 to 1\.5 m/s"):
        walk(Run(folder / "policy.safetensors", str(layer), speed=2.5))


def test_it_goes_on_from_where_it_stopped(loaded, tmp_path):
    folder = shutil.copytree(loaded[1] / "unimpaired", tmp_path / "out")
    before, first = json.loads((folder / "prediction.json").read_text()), (folder / "first.safetensors").stat()
    assert predict("walker", folder, 1.2, generations=2)["speed_mean"] == before["figures"]["speed_mean"]
    figures = predict("walker", folder, 1.2, generations=3, beside=loaded[1], device="cpu")
    assert json.loads((folder / "prediction.json").read_text())["history"][:-1] == before["history"]
    assert (folder / "first.safetensors").stat().st_mtime == first.st_mtime
    assert figures["speed_mean"] != before["figures"]["speed_mean"]
    assert figures["beside"]["cadence"] == loaded[2]["cadence"]


def test_a_subjects_own_model_walks_with_nothing_made_for_it(data, tmp_path):
    model = data / "motion" / "rajagopal_walk" / "subject_walk_scaled.osim"
    figures = predict(model, tmp_path / "out", 1.25, minutes=0.01, device="cpu")
    assert figures["upright_fraction"] > 0.8 and min(figures[f"r_{each}"] for each in ("hip", "knee")) > 0.8
    assert any("lumbar_extension" in note for note in figures["notes"])


def test_another_request_or_damage_is_refused(loaded, refusal, tmp_path):
    layer, folder, _ = loaded
    assert "another body" in refusal("predict", "walker", "--speed", 1.2, "-o", folder)
    assert "with --speed 1.2" in refusal("predict", layer, "-o", folder)
    policy = load_policy(folder / "policy.safetensors")
    action = policy.metadata["action"] | {
        "plan": policy.metadata["action"]["plan"].replace('"period": ', '"period": -')
    }
    save_policy(policy.weights, policy.metadata | {"action": action}, tmp_path / "policy.safetensors")
    assert "damaged policy" in refusal("walk", "--body", layer, "--policy", "policy.safetensors")
    assert "no prediction to go on with" in refusal("predict", "walker", "-o", ".")
    log = json.loads((folder / "prediction.json").read_text())
    (tmp_path / "prediction.json").write_text(json.dumps(log | {"history": [3]}))
    assert "damaged" in refusal("predict", layer, "--speed", 1.2, "-o", ".")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["walker", "--speed", "5"], "from 0.3 to 2"),
        (["walker", "--minutes", "nan"], "--minutes"),
        (["walker", "--minutes", "1", "--generations", "3"], "one of the two"),
        (["walker", "--beside", "nowhere"], "no such file"),
        (["neck"], "foot"),
    ],
)
def test_bad_input_is_refused(arguments, words, refusal):
    assert words in refusal("predict", *arguments, "-o", "out")
