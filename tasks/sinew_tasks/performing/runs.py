"""``sinew perform``: from a motion's file to a performance's."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import torch

from sinew.anatomy.library import load_body
from sinew.compute import pick_device
from sinew.control.imitation.biped import Biped
from sinew.control.imitation.controller import Imitator
from sinew.control.imitation.course import Course
from sinew.control.imitation.reading import read_reference
from sinew.control.prediction.support import supported_path
from sinew.formats.video import VIDEO_SUFFIXES
from sinew.motion.reading import TrialCfg
from sinew.motion.reference import Reference
from sinew.render.outputs import RECORDING_SUFFIXES
from sinew_tasks.launch import Figures, Progress, Run, no_progress, open_scene
from sinew_tasks.performing.outcome import Outcome, judge
from sinew_tasks.performing.search import CLONES, Line, Search
from sinew_tasks.rollout.body import SimulatedBody
from sinew_tasks.rollout.play import check_outputs, save_outputs


@contextmanager
def open_stage(body: str | Path, count: int, run: Run, progress: Progress = no_progress) -> Iterator[SimulatedBody]:
    """Start ``count`` instances of a body on flat ground."""
    with ExitStack() as stack:
        with progress("Starting the simulator (a minute, the first time)") as report:
            from sinew.muscle.actuator_cfg import TouchCfg, body_cfg
            from sinew_tasks.scene_cfg import FlatSceneCfg, simulation_cfg

            cfg, contact = FlatSceneCfg(num_envs=count, env_spacing=4.0), "all" if run.contact == "all" else "own"
            robot = body_cfg(str(body), "{ENV_REGEX_NS}/Robot", contact)
            vars(cfg).update(robot=robot, touch=TouchCfg(prim_path=f"{robot.prim_path}/.*"))
            scene = stack.enter_context(open_scene(cfg, simulation_cfg(), pick_device(run.device, count)))
            report(1, 1)
        with torch.no_grad():
            yield SimulatedBody(scene, "robot", "touch")


def new_search(body: SimulatedBody, biped: Biped, reference: Reference, seed: int = 0) -> Search:
    """One for a reference, on all of a body's instances."""
    return Search(
        body, Imitator(body, biped, Course(body, biped, reference), body.scene.env_origins), seed, reference.measured
    )


def perform_all(
    body: str | Path, references: Sequence[Reference], run: Run, search: bool = True, progress: Progress = no_progress
) -> Iterator[tuple[int, Outcome]]:
    """Each reference's number and outcome. One instance tries them all, and then clones search those that need it."""
    left: dict[int, Line] = {}
    with open_stage(body, 1, run, progress) as one:
        biped = Biped(one.rig)
        for number, reference in enumerate(references):
            with progress("Performing") as report:
                alone = new_search(one, biped, reference)
                line = alone.play_out(alone.begin(), report)
            if search and not alone.good(line):
                left[number] = line
            else:
                yield number, judge(one, biped, reference, line, searched=False)
    if left:
        with open_stage(body, CLONES, run, progress) as clones:
            for number, line in left.items():
                with progress("Searching for corrections") as report:
                    line = new_search(clones, biped, references[number], run.seed or 0).improve(line, report)
                yield number, judge(clones, biped, references[number], line, searched=True)


def perform(
    motion: str | Path,
    run: Run | None = None,
    outputs: Iterable[str | Path] = (),
    progress: Progress = no_progress,
    *,
    cfg: TrialCfg | None = None,
    tables: str | Path | None = None,
    search: bool = True,
    beside: bool = True,
) -> Figures:
    """Perform a motion, write each of ``outputs`` and a folder of ``tables``, and return ``sinew perform``'s figures.

    Args:
        run: Gives the ``body``, which is ``human`` by default, the ``seed``, the ``device`` and the ``contact``.
        search: Whether to search on clones if the controller alone fails, or follows badly.
        beside: Whether videos and pictures show the recording next to the performance.
    """
    run = run or Run()
    paths = check_outputs(outputs, tables, RECORDING_SUFFIXES, Run(body=run.body, imitate=str(motion)))
    body, notes = supported_path(run.body or "human", "performance")
    with progress("Retargeting") as report:
        reference = read_reference(load_body(body), motion, cfg)
        report(1, 1)
    ((_, outcome),) = perform_all(body, [reference], run, search, progress)
    notes += [*reference.notes, *outcome.notes]
    for path in paths:
        drawn = beside and path.suffix.lower() in (*VIDEO_SUFFIXES, ".png")
        notes += save_outputs(outcome.beside_the_recording() if drawn else outcome.recording, [path], progress)
    return outcome.figures() | {"outputs": paths} | ({"notes": notes} if notes else {})
