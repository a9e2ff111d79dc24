"""Write config/gait_bands.json from public recordings. docs/gait-report.md says where each is found.

It needs the package rdata, which Sinew does not.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
import rdata  # pyright: ignore[reportMissingImports]

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array
from sinew.files import atomic_path
from sinew.motion.gait.bands import BANDS, VERSION, read_bands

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


def walkers_emg(path: Path) -> Curves:
    """From a stride of each person, as 100 samples of stance and 100 of swing, with each electrode scaled to 1."""
    electrodes = {"gluteus_maximus": ["MA"], "gluteus_medius": ["ME"], "hamstrings": ["ST", "BF"]}
    electrodes |= {"rectus_femoris": ["RF"], "vasti": ["VM", "VL"], "gastrocnemius": ["GM", "GL"]}
    electrodes |= {"soleus": ["SO"], "tibialis_anterior": ["TA"]}
    # The package keeps the timing of one of these people, whose stance is 64% of the cycle.
    percents = np.interp(range(200), [0, 100, 200], [0, 64, 100])
    people = [each["V"] for each in rdata.read_rda(path)["SYNS"].values()]
    return {
        channel: np.array([np.interp(range(100), percents, each.loc[names].values.mean(axis=0)) for each in people])
        for channel, names in electrodes.items()
    }


def one_walker(folder: Path) -> Curves:
    """From OpenSim's example of walking in three dimensions."""
    files = ("subject_walk_scaled.osim", "coordinates.sto", "grf_walk.mot", "id_walk.sto")
    bands = read_bands(*(folder / name for name in files))
    return {channel: band.mean[None] for channel, band in bands.items()}


def runners(folder: Path) -> Curves:
    """From a file for each stride, named for its lab, runner and number: g01s01t01.txt. Medians drop stray markers."""
    strides: dict[str, list[Any]] = {}
    for path in sorted(folder.glob("g??s??t*.txt")):
        strides.setdefault(path.name[:6], []).append(np.genfromtxt(path, names=True)[:100])
    columns = {"hip_flexion": "Hip_Z", "hip_adduction": "Hip_X", "knee_flexion": "Knee_Z"}
    columns["ankle_dorsiflexion"] = "Ankle_Z"
    # The files count hip extension, hip abduction and plantarflexion as positive.
    return {
        channel: np.array([np.median(np.stack(each)[column], axis=0) for each in strides.values()])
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
parser.add_argument("emg", type=Path, help="SYNS.RData")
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
            walkers_emg(arguments.emg),
            "Surface EMG of one stride each, on a treadmill. Santuz et al., doi:10.1016/j.isci.2019.100796; data "
            "from musclesyneRgies, copyright 2021 Alessandro Santuz, MIT licence. Averaged, with stance set to 64%.",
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
