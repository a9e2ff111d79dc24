"""Judge a walking policy against a recorded person: print the correlations, and plot the cycles."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from sinew.anatomy.osim import read_osim
from sinew.files import atomic_path
from sinew.motion.gait_comparison import correlations, recorded_cycle
from sinew.motion.loads import loads_from_table
from sinew.motion.poses import poses_from_table
from sinew.motion.table import read_table
from sinew_tasks.locomotion.runs import UNSEEN_SEED
from sinew_tasks.locomotion.trace import run_walk
from sinew_tasks.locomotion.walking import WalkSettings, open_walk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("subject", help="the person's scaled .osim model")
parser.add_argument("angles", help="joint angles, .mot or .sto")
parser.add_argument("forces", help="ground forces, .mot or .sto")
parser.add_argument("--policy", type=Path)
parser.add_argument("--num-envs", type=int, default=512)
parser.add_argument("--seconds", type=float, default=20.0)
parser.add_argument("-o", "--output", default="gait.png")
arguments = parser.parse_args()

subject, angles = read_osim(arguments.subject), read_table(arguments.angles)
poses, loads = poses_from_table(subject, angles), loads_from_table(read_table(arguments.forces))
settings = WalkSettings(policy=arguments.policy, num_envs=arguments.num_envs, seed=UNSEEN_SEED, rough_start=True)
with open_walk(settings) as walk:
    trace = run_walk(walk, arguments.seconds)[0]
    ours, theirs = trace.cycles(), recorded_cycle(walk.body, subject, angles.times, poses, loads)

scores, figure = correlations(ours, theirs), Figure(figsize=(12, 3), layout="constrained")
titles = ["Hip flexion (degrees)", "Knee angle (degrees)", "Ankle angle (degrees)", "Vertical force (body weights)"]
for index, axes in enumerate(figure.subplots(1, 4)):
    scale = 1.0 if index == 3 else np.degrees(1.0)
    low, middle, high = np.percentile(ours[..., index] * scale, [5, 50, 95], axis=0)
    axes.fill_between(range(100), low, high, color="tab:red", alpha=0.25, linewidth=0)
    axes.plot(middle, color="tab:red", label="Sinew")
    axes.plot(theirs[:, index] * scale, "k--", label="person")
    axes.set(title=f"{titles[index]}\nr = {scores[index]:.3f}", xlabel="% of the cycle", xlim=(0, 99))
figure.axes[-1].legend()
with atomic_path(arguments.output) as scratch:
    figure.savefig(scratch, dpi=90)
print(
    "r of hip, knee, ankle and vertical force:",
    scores.round(3),
    {k: round(float(v), 4) for k, v in trace.figures().items()},
)
