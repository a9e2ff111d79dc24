"""Plot how many unseen starts stay up for 10 s, against training time, for runs of `sinew train Sinew-Walk-v0`."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

from sinew.control.locomotion.policy import load_walk_policy
from sinew.control.policy_file import load_checkpoint
from sinew.files import atomic_path
from sinew_tasks.launch import Run
from sinew_tasks.locomotion.rollout import Walk, open_walk
from sinew_tasks.locomotion.trace import run_walk
from sinew_tasks.rollout.play import UNSEEN_SEED
from sinew_tasks.training.runs import checkpoints

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("runs", nargs="+", type=Path, help="the runs' folders")
parser.add_argument("--num-envs", type=int, default=128)
parser.add_argument("--until", type=int, default=330, help="the last iteration to judge")
parser.add_argument("-o", "--output", default="learning.png")
arguments = parser.parse_args()

figure = Figure(figsize=(6, 3.2), layout="constrained")
axes = figure.subplots()
with open_walk(Run(num_envs=arguments.num_envs, seed=UNSEEN_SEED, rough_start=True), "Sinew-Walk-v0") as first:
    for run in arguments.runs:
        points = []
        for path in checkpoints(run):
            history = load_checkpoint(path)["infos"]
            if history["iterations"] <= arguments.until:
                trace, _ = run_walk(Walk(first.env, load_walk_policy(path, first.body)), 10.0)
                points.append((history["seconds"] / 60, 100 * trace.up[-1].mean()))
                print(
                    f"{path}: {points[-1][0]:.1f} min, {history['cpu_seconds'] / 60:.1f} CPU min, {points[-1][1]:.0f}%"
                )
        axes.plot(*zip(*points, strict=True), marker="o", label=run.name.replace("_", " "))
axes.axhline(90, color="gray", linestyle=":")
axes.set(xlabel="Minutes of training", ylabel="% of starts up after 10 s")
axes.legend()
with atomic_path(arguments.output) as scratch:
    figure.savefig(scratch, dpi=100)
