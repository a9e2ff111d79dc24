"""Write config/gait_bands.json from public recordings. docs/gait-report.md says where each is found."""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.anatomy.osim import read_osim
from sinew.files import atomic_path
from sinew.motion.gait_bands import BANDS, VERSION
from sinew.motion.gait_comparison import recorded_curves
from sinew.motion.gait_footing import GRAVITY
from sinew.motion.loads import loads_from_table
from sinew.motion.poses import poses_from_table
from sinew.motion.table import read_table

Curves = dict[str, Array]
"""For each channel, every person's mean cycle, (people, 100)."""


def walkers(path: Path) -> Curves:
    """From an array of 51 samples, 13 variables and the people, in which both legs are already averaged."""
    columns = {"hip_flexion": 3, "hip_adduction": 4, "knee_flexion": 6, "ankle_dorsiflexion": 7}
    columns |= {"hip_extension_moment": 9, "knee_extension_moment": 10, "ankle_plantarflexion_moment": 11}
    people = np.load(path, allow_pickle=False).T
    return {
        channel: np.array([np.interp(range(100), range(0, 101, 2), person[column]) for person in people])
        for channel, column in columns.items()
    }


def one_walker(folder: Path) -> Curves:
    """From OpenSim's example of walking in three dimensions."""
    subject, angles = read_osim(folder / "subject_walk_scaled.osim"), read_table(folder / "coordinates.sto")
    forces, moments, emg = (
        read_table(folder / each) for each in ("grf_walk.mot", "id_walk.sto", "electromyography.sto")
    )
    curves = recorded_curves(
        subject, angles.times, poses_from_table(subject, angles), loads_from_table(forces), moments, emg
    )
    return {channel: curve[None] for channel, curve in curves.items()}


def runners(folder: Path) -> Curves:
    """From a file for each stride, named for its lab, runner and number: g01s01t01.txt."""
    strides: dict[str, list[Any]] = {}
    for path in sorted(folder.glob("g??s??t*.txt")):
        strides.setdefault(path.name[:6], []).append(np.genfromtxt(path, names=True)[:100])
    columns = {"hip_flexion": "Hip_Z", "hip_adduction": "Hip_X", "knee_flexion": "Knee_Z"}
    columns["ankle_dorsiflexion"] = "Ankle_Z"
    # The files count hip extension, hip abduction and plantarflexion as positive.
    return {
        channel: np.array([np.stack(each)[column].mean(axis=0) for each in strides.values()])
        * (1 if column == "Knee_Z" else -1)
        for channel, column in columns.items()
    }


def one_runner(path: Path) -> Curves:
    """From a runner's processed file: the right leg at 2.5 m/s. Forces are in N/kg, and missing in flight."""
    table = np.genfromtxt(path, names=True)[:100]
    columns = {
        "hip_extension_moment": ("hipMomZ", -1),
        "knee_extension_moment": ("kneeMomZ", 1),
        "ankle_plantarflexion_moment": ("ankleMomZ", 1),
        "forward_force": ("grfX", 1 / GRAVITY),
        "vertical_force": ("grfY", 1 / GRAVITY),
    }
    return {channel: scale * np.nan_to_num(table[f"R{name}25"])[None] for channel, (name, scale) in columns.items()}


def study(curves: Curves, source: str) -> dict[str, Any]:
    """The mean and, for several people, the standard deviation of each channel, to a thousandth of its peak."""
    people, channels = len(next(iter(curves.values()))), {}
    for channel, each in curves.items():
        digits = 3 - int(np.floor(np.log10(np.abs(each.mean(axis=0)).max())))
        values = {"mean": each.mean(axis=0)} | ({"spread": each.std(axis=0, ddof=1)} if people > 1 else {})
        channels[channel] = {name: (value.round(digits) + 0.0).tolist() for name, value in values.items()}
    return {"people": people, "source": source, "channels": channels}


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("walkers", type=Path, help="angles_mom_all_ref_claudiane.npy")
parser.add_argument("walker", type=Path, help="the folder of OpenSim's example3DWalking")
parser.add_argument("runners", type=Path, help="the folder of g01s01t01.txt and its like")
parser.add_argument("runner", type=Path, help="RBDS001processed.txt")
parser.add_argument("-o", "--output", type=Path, default=BANDS)
arguments = parser.parse_args()

many = walkers(arguments.walkers)
one = {channel: curve for channel, curve in one_walker(arguments.walker).items() if channel not in many}
gaits = {
    "walking": [
        study(
            many,
            "Adults of 21 to 84 years, over ground at their comfortable speed. Fukuchi, Fukuchi and Duarte 2018, "
            "PeerJ 6:e4640; data doi:10.6084/m9.figshare.5722711, CC BY 4.0. Averaged and resampled.",
        ),
        study(
            one,
            "One stride of one adult. Rajagopal et al. 2016, as distributed in opensim-org/opensim-core "
            "(Stanford University and the authors), Apache-2.0. Resampled and scaled.",
        ),
    ],
    "running": [
        study(
            runners(arguments.runners),
            "Recreational runners in two labs, at 2.5 m/s. Fukuchi, Duarte and Ferber, "
            "regifukuchi/BMC-RIC-running-biomechanics, CC BY 4.0. Averaged.",
        ),
        study(
            one_runner(arguments.runner),
            "One runner's mean stride on a treadmill at 2.5 m/s. Fukuchi, Fukuchi and Duarte 2017, PeerJ 5:e3298; "
            "data doi:10.6084/m9.figshare.4543435, CC BY 4.0. Scaled.",
        ),
    ],
}
with atomic_path(arguments.output) as scratch:
    text = json.dumps({"version": VERSION, "gaits": gaits}, separators=(",", ":"))
    scratch.write_text(text.replace("]},", "]},\n") + "\n", encoding="utf-8")
