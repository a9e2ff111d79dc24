import json
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from pxr import Usd

from sinew.anatomy.library import load_body
from sinew.errors import SinewError
from sinew.formats.table import Table, read_table, write_table
from sinew.motion import analysis
from sinew.motion.io.poses import poses_to_table
from sinew.motion.reading import TrialCfg, read_trial
from sinew.render.analysis import save_analysis
from sinew.render.plots import Plot, write_plots

TIMES = np.arange(20) / 20


@pytest.fixture(scope="module")
def walker():
    return load_body("walker")


def write_forces(walker, path, up="y", times=TIMES):
    """Half the walker's weight under the ball of each foot."""
    columns = {}
    for side, z in (("r", 0.08), ("l", -0.08)):
        for kind, (x, y, z_) in (("v", (0, 9.81 * walker.mass / 2, 0)), ("p", (0.05, 0, z))):
            vector = (x, y, z_) if up == "y" else (x, -z_, y)
            columns |= {f"ground_force_{side}_{kind}{axis}": value for axis, value in zip("xyz", vector, strict=True)}
    write_table(Table(tuple(columns), times, np.tile(list(columns.values()), (len(times), 1))), path)
    return path


@pytest.fixture
def standing(walker, tmp_path):
    write_table(poses_to_table(walker, TIMES, np.tile(walker.default_pose, (20, 1))), tmp_path / "stand.mot")
    return tmp_path / "stand.mot"


def test_the_command_writes_every_result(sinew, walker, standing, tmp_path):
    out, forces = tmp_path / "out", write_forces(walker, tmp_path / "forces.csv")
    done = sinew("analyze", "walker", standing, "--forces", forces, "-o", out, "--save", out / "stand.usda", "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["frames"] == 20
    lengths, activations = read_table(out / "lengths.sto"), read_table(out / "activations.sto")
    assert lengths.names == activations.names == tuple(walker.muscle_names)
    assert 0.2 < lengths["soleus_r"][0] < 0.4
    moments, arms = read_table(out / "moments.sto"), read_table(out / "moment_arms_ankle_angle_r.sto")
    assert moments["pelvis_ty_force"] == pytest.approx(0, abs=1e-3)
    supplied = np.vecdot(read_table(out / "forces.sto").values, arms.values)
    assert supplied == pytest.approx(moments["ankle_angle_r_moment"], rel=0.01)
    assert activations["gastroc_r"][0] > 3 * activations["tib_ant_r"][0]
    assert read_table(out / "angles.mot").in_degrees and "soleus" in (out / "plots.html").read_text()
    assert Usd.Stage.Open(str(out / "stand.usda")).GetEndTimeCode() > 0


def test_bad_input_exits_2_with_one_line_and_writes_nothing(sinew, tmp_path):
    (tmp_path / "walk.csv").write_text("time,knee_angle_r\n0,10\n")
    done = sinew("analyze", "walker", tmp_path / "walk.csv", "-o", tmp_path / "out")
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert "line 1: the file does not say whether angles are in degrees" in done.stderr
    assert not (tmp_path / "out").exists()


def test_results_never_replace_the_input(sinew, standing, tmp_path):
    done = sinew("analyze", "walker", standing.rename(tmp_path / "angles.mot"), "-o", tmp_path)
    assert done.returncode == 2 and "would replace this file" in done.stderr


def test_a_free_body_without_forces_gets_no_moments(walker, standing, tmp_path):
    result = analysis.analyze(walker, read_trial(walker, standing))
    names = {path.name for path in save_analysis(result, tmp_path)}
    assert {"lengths.sto", "moment_arms_knee_angle_r.sto"} <= names and not {"moments.sto", "activations.sto"} & names
    assert "Pass --forces" in result.notes[-1]


def test_forces_with_z_up_give_the_same_moments(walker, standing, tmp_path):
    trials = (read_trial(walker, standing, TrialCfg(write_forces(walker, tmp_path / "f.mot", up))) for up in "yz")
    first, second = (analysis.analyze(walker, trial).effort.moments for trial in trials)
    assert second == pytest.approx(first, abs=1e-6)


def test_forces_on_another_clock_are_refused(walker, standing, tmp_path):
    trial = read_trial(walker, standing, TrialCfg(write_forces(walker, tmp_path / "f.mot", times=TIMES + 5)))
    with pytest.raises(SinewError, match="must share a clock"):
        analysis.analyze(walker, trial)


def test_batches_do_not_change_the_result(walker, standing, tmp_path, monkeypatch):
    trial = read_trial(walker, standing, TrialCfg(write_forces(walker, tmp_path / "f.mot")))
    trial.poses[:, walker.coordinate_index["knee_angle_r"]] = -TIMES
    whole = analysis.analyze(walker, trial, passive=True)
    monkeypatch.setattr(analysis, "_BATCH_NUMBERS", 10_000)
    pieces = analysis.analyze(walker, trial, passive=True)
    np.testing.assert_array_equal(pieces.lengths, whole.lengths)
    assert pieces.effort.activations == pytest.approx(whole.effort.activations)
    assert np.abs(analysis.analyze(walker, trial).effort.activations - whole.effort.activations).max() > 0.01


def test_a_coordinate_s_name_cannot_lead_out_of_the_folder(walker, standing, tmp_path):
    result = analysis.analyze(walker, read_trial(walker, standing))
    result = replace(result, crossings={"/../../knee": result.crossings["knee_angle_r"]})
    assert {path.parent for path in save_analysis(result, tmp_path / "out")} == {tmp_path / "out"}


def test_the_page_keeps_text_as_text_and_keeps_peaks(tmp_path):
    hostile, line, tags = '<script>alert("x")</script>', np.zeros(100_000), []
    line[54_321] = 1.0
    plot = Plot(hostile, hostile, np.arange(100_000.0), {hostile: line})
    write_plots(tmp_path / "page.html", hostile, [hostile], {hostile: [plot]})
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed((tmp_path / "page.html").read_text())
    assert "script" not in dict(tags)
    heights = dict(tags)["path"]["d"].split()[1::2]
    assert len(heights) < 400 and len(set(heights)) == 2
