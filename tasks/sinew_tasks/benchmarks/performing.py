"""``human`` performing a walk and a run against the clock: by the controller alone, and with the longest search."""

import time
from dataclasses import replace

from sinew.anatomy.library import load_body
from sinew.control.imitation.biped import Biped
from sinew.motion.clips import load_clips
from sinew.motion.reference import followable
from sinew.motion.trial import Trial
from sinew_tasks.launch import Run
from sinew_tasks.performing.outcome import judge
from sinew_tasks.performing.runs import new_search, open_stage
from sinew_tasks.performing.search import CLONES, PASSES


def _quietly(done: int, total: int) -> None:
    pass


def run(device: str) -> dict[str, float | bool]:
    """``ratio`` is the motion's seconds over the clock's. Starting the simulator is left out, and retargeting is not.

    The search is timed over one pass of the run, and its worst case is that many times the most passes.
    """
    clips, body = load_clips(load_body("human"), "")[0], load_body("human")
    walk, running = clips["steady"], clips["run"]
    with open_stage("human", 1, Run(device=device)) as one:
        biped = Biped(one.rig)
        warming = new_search(one, biped, running)
        warming.play_out(warming.begin(), _quietly)
        wall, cpu = time.perf_counter(), time.process_time()
        reference = replace(followable(body, Trial(walk.times, walk.poses)), targets=walk.targets)
        alone = new_search(one, biped, reference)
        outcome = judge(one, biped, reference, alone.play_out(alone.begin(), _quietly), searched=False)
        wall, cpu, seconds = time.perf_counter() - wall, time.process_time() - cpu, outcome.recording.times[-1]
    with open_stage("human", CLONES, Run(device=device)) as clones:
        search, start = new_search(clones, biped, running), time.process_time()
        windows = len(search.beam(search.begin(), 0, 1.0)) - 1
        searching = (time.process_time() - start) / windows * search.windows / running.times[-1]
    return {
        "ratio": seconds / wall,
        "cpu_seconds_a_second": cpu / seconds,
        "cpu_seconds_a_second_at_most": cpu / seconds + PASSES * searching,
        "finished": not outcome.reason,
        "joint_error": float(outcome.joint_errors.mean()),
    }
