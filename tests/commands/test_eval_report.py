"""``sinew eval -o`` as a user runs it."""

import json
import re

import pytest

from sinew.render.plots import write_plots


def test_it_writes_the_report_of_the_shipped_walk(sinew, tmp_path):
    options = "--num-envs 8 --seconds 7 --device cpu --json -o out/report.html"
    done = sinew("eval", "Sinew-Walk-v0", *options.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    figures, page = json.loads(done.stdout), (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert figures["step_length"] * figures["cadence"] / 60 == pytest.approx(figures["speed_mean"], rel=0.04)
    assert 0.55 < figures["duty_factor"] < 0.68
    assert 2.5 < figures["cost_of_transport"] < 5
    assert min(figures["r_hip"], figures["r_knee"], figures["r_vertical_force"]) > 0.9
    assert f"{figures['cost_of_transport']:.2f} J/kg/m" in page
    scores = {name: float(r) for name, r in re.findall(r"<b>([\w ]+)</b><small>r = (\S+)", page)}
    assert len(scores) == 19
    write_plots(tmp_path / "plots.html", "", [], {})
    colors = re.compile(r"\.(right|left)[^{]*\{ ?color: ?(#\w+)").findall
    assert colors(page) == colors((tmp_path / "plots.html").read_text()) != []
    # A wrong sign or side would make these negative or near 0.
    signed = (
        "Ankle dorsiflexion",
        "Ankle plantarflexion moment",
        "Hip abduction moment",
        "Medial force",
        "Forward force",
    )
    assert min(scores[name] for name in signed) > 0.6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("Sinew-Walk-v0 -o report.pdf", "Use .html"), ("Sinew-Face-Expression-v0 -o report.html", "has no report")],
)
def test_a_report_that_cannot_be_written_is_refused_in_one_line(refusal, arguments, message):
    assert message in refusal("eval", *arguments.split())
