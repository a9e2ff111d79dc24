"""Judge a policy against a recorded person: print the correlations, and plot the cycles or write the gait report."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

from sinew.errors import SinewError
from sinew.files import atomic_path, check_output
from sinew.motion.gait.bands import read_bands
from sinew.render.plots import SIDE_COLORS
from sinew_tasks.launch import Run, task_runner
from sinew_tasks.locomotion.comparison import Comparison, compare
from sinew_tasks.locomotion.report import REPORT_SUFFIXES, write_report
from sinew_tasks.locomotion.trace import Trace
from sinew_tasks.rollout.play import UNSEEN_SEED

TITLES = {
    "hip_flexion": "Hip flexion (degrees)",
    "knee_flexion": "Knee flexion (degrees)",
    "ankle_dorsiflexion": "Ankle dorsiflexion (degrees)",
    "vertical_force": "Vertical force (body weights)",
}


def simulate(task: str, run: Run, speed: float) -> Trace:
    """Go straight at ``speed`` m/s."""
    if not hasattr(runner := task_runner(task), "lab_trace"):
        raise SinewError(f"{task}: this task has no gait to compare.")
    return runner.lab_trace(task, run, speed)


def plot(path: Path, gait: Comparison) -> None:
    """Draw the right leg's mean and standard deviation beside the person."""
    color = SIDE_COLORS["right"]
    figure, shown = Figure(figsize=(12, 3), layout="constrained"), [name for name in TITLES if name in gait.r]
    for name, axes in zip(shown, figure.subplots(1, len(shown), squeeze=False)[0], strict=True):
        mean, spread = (each[0, :, gait.channels.index(name)] for each in (gait.mean, gait.spread))
        axes.fill_between(range(100), mean - spread, mean + spread, color=color, alpha=0.25, linewidth=0)
        axes.plot(mean, color=color, label="Sinew")
        axes.plot(gait.bands[name].mean, "k--", label="person")
        axes.set(title=f"{TITLES[name]}\nr = {gait.r[name]:.3f}", xlabel="% of the cycle", xlim=(0, 99))
    figure.axes[-1].legend()
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=90)


def main(given: argparse.Namespace) -> None:
    """Refuse bad files, then simulate and judge."""
    output = check_output(given.output, (".png", ".jpg", ".svg", ".pdf", *REPORT_SUFFIXES))
    bands = read_bands(given.subject, given.angles, given.forces, given.moments, given.emg)
    trace = simulate(given.task, Run(given.policy, given.body, given.num_envs, given.seconds, UNSEEN_SEED), given.speed)
    gait = compare(trace, bands)
    if output.suffix.lower() in REPORT_SUFFIXES:
        write_report(output, given.task, {f"Asked for {given.speed:g} m/s": trace}, {}, bands)
    else:
        plot(output, gait)
    for name, value in (gait.figures | {f"r of {name}": r for name, r in gait.r.items()}).items():
        print(f"{name:<34}{value:.4g}")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("subject", help="the person's scaled .osim model")
parser.add_argument("angles", help="joint angles, .mot or .sto")
parser.add_argument("forces", help="ground forces, .mot or .sto")
parser.add_argument("--moments", help="inverse dynamics, .mot or .sto")
parser.add_argument("--emg", help="the right leg's envelopes, .mot or .sto")
parser.add_argument("--task", default="Sinew-Walk-v0")
parser.add_argument("--body")
parser.add_argument("--speed", type=float, default=1.3, help="in m/s")
parser.add_argument("--policy", type=Path)
parser.add_argument("--num-envs", type=int, default=512)
parser.add_argument("--seconds", type=float, default=20.0)
parser.add_argument("-o", "--output", default="gait.png", help="a picture, or the whole report as .html")
try:
    main(parser.parse_args())
except SinewError as error:
    parser.exit(2, f"error: {error}\n")
