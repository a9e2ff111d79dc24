"""Turn a recorded walk into a teacher for the CPG. See docs/walking.md."""

import argparse

from sinew.anatomy.library import load_body
from sinew.anatomy.osim import read_osim
from sinew.formats.table import read_table
from sinew.motion.gait.recorded import save_gait
from sinew.motion.gait.teacher import teach
from sinew.motion.io.loads import loads_from_table
from sinew.motion.io.poses import poses_from_table

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("subject", help="the subject's scaled .osim model")
parser.add_argument("angles", help="joint angles, .mot or .sto")
parser.add_argument("forces", help="ground forces, .mot or .sto")
parser.add_argument("--body", default="walker")
parser.add_argument("--credits", default="")
parser.add_argument("-o", "--output", required=True, help="a .json file")
arguments = parser.parse_args()

subject, angles = read_osim(arguments.subject), read_table(arguments.angles)
poses, loads = poses_from_table(subject, angles), loads_from_table(read_table(arguments.forces))
save_gait(teach(load_body(arguments.body), subject, angles.times, poses, loads, arguments.credits), arguments.output)
