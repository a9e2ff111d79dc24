"""Runs the whole-body controller with teams of several lanes on a CPU, and saves its results in the file named.

Each lane is a thread, and runs alone from one sync to the next. If a lane read what another wrote with no sync between
them, the results would depend on the order of their turns. This replaces native functions, so it has its own process.
"""

import ctypes
import mmap
import sys
import threading
from types import SimpleNamespace

import numpy as np
import torch
import warp as wp

# A fixed address keeps the kernels' source the same, so Warp compiles it once.
ADDRESS = 0x5100_0000_0000
MEET = f"(*(wp::float32 (**)(wp::float32, int)){ADDRESS + 8})"
NATIVE = {
    "lanes": f"return ((int*){ADDRESS})[0];",
    "lane": f"return ((int*){ADDRESS})[1];",
    "sync": f"{MEET}(0.0f, 0);",
    "_across": f"return {MEET}(value, span);",
}
Meet = ctypes.CFUNCTYPE(ctypes.c_float, ctypes.c_float, ctypes.c_int)


class Shared(ctypes.Structure):
    _fields_ = (("lanes", ctypes.c_int), ("lane", ctypes.c_int), ("meet", Meet))


class TeamSize(int):
    """Marks a launch of teams."""


class Turns:
    """Lanes take turns in ``order``. Unless ``syncing``, they wait for each other only to exchange numbers."""

    def __init__(self):
        allocate = ctypes.CDLL(None).mmap
        allocate.restype, allocate.argtypes = ctypes.c_void_p, [ctypes.c_void_p, *[ctypes.c_long] * 5]
        access, kind = mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS
        assert allocate(ADDRESS, mmap.PAGESIZE, access, kind, -1, 0) == ADDRESS
        self.shared, self.order, self.syncing, self.apart = Shared.from_address(ADDRESS), [0], True, 0
        self.shared.meet = self._meet = Meet(self.meet)

    def hand_on(self, lane):
        self.shared.lane = following = self.running[(self.running.index(lane) + 1) % len(self.running)]
        return self.turns[following]

    def meet(self, value, span):
        lane = self.shared.lane
        if len(self.order) == 1 or not (span or self.syncing):
            return value
        self.met[lane].append((span, value))
        self.hand_on(lane).release()
        self.turns[lane].acquire()
        theirs, count = self.met[lane ^ span], len(self.met[lane])
        return theirs[count - 1][1] if len(theirs) >= count else value

    def launch(self, run):
        def work(lane):
            self.turns[lane].acquire()
            try:
                run()
            finally:
                following = self.hand_on(lane)
                self.running.remove(lane)
                following.release()

        self.running, self.met = list(self.order), {lane: [] for lane in self.order}
        self.turns = {lane: threading.Semaphore(lane == self.order[0]) for lane in self.order}
        self.shared.lanes, self.shared.lane = len(self.order), self.order[0]
        threads = [threading.Thread(target=work, args=[lane]) for lane in self.order]
        for act in (threading.Thread.start, threading.Thread.join):
            for thread in threads:
                act(thread)
        self.apart += len({tuple(span for span, _ in each) for each in self.met.values()}) > 1


def take_turns():
    """Put :class:`Turns` behind the teams' native functions and their launches."""
    turns, native, launch = Turns(), wp.func_native, wp.launch
    wp.func_native = lambda snippet: lambda stub: native(NATIVE.get(stub.__name__, snippet))(stub)
    from sinew.control.qp import teams
    from sinew.launches import Launches

    def launch_teams(kernel, dim, *inputs, **options):
        if isinstance(dim, tuple) and isinstance(dim[-1], TeamSize):
            return turns.launch(lambda: launch(kernel, (*dim[:-1], 1), *inputs, **options))
        return launch(kernel, dim, *inputs, **options)

    wp.func_native, wp.launch, Launches.run = native, launch_teams, Launches._launch
    teams.team_size = lambda device: TeamSize(1)
    return turns


def main(path):
    turns = take_turns()
    from sinew.anatomy.library import load_body
    from sinew.anatomy.rig.articulation import build_rig
    from sinew.behaviors.standing import Standing
    from sinew.muscle.paths import path_geometry
    from sinew.tensors import floats

    body, one, results = load_body("human"), torch.arange(1), {}
    rig, lengths = build_rig(body), floats(path_geometry(body, body.default_pose[None])[0], "cpu")
    names = [joint.coordinate.name for joint in rig.joints]
    angles, speeds = floats(np.random.default_rng(0).normal(0, [[[0.05]], [[1.0]]], (2, 1, len(names))), "cpu")
    root = torch.tensor([[0.0, 0.0, 0.95, 0.0, 0.05, 0.0, 1.0]]), torch.full((1, 6), 0.2)
    muscles = SimpleNamespace(length=lengths, rate=0 * lengths, activation=0 * lengths + 0.1)
    state = SimpleNamespace(rig=rig, count=1, device="cpu", physics_dt=0.01, armature={}, coordinates=names)
    vars(state).update(muscles=muscles, root=lambda: root, joints=lambda: (angles, speeds))
    state.coordinate_values, state.whole = state.joints, rig
    runs = {"alone": [0], "forwards": [0, 1, 2, 3], "backwards": [3, 2, 1, 0], "without syncs": [0, 1, 2, 3]}
    for name, order in runs.items():
        turns.order, turns.syncing, turns.apart = [0], name != "without syncs", 0
        standing = Standing(state, torch.zeros(1, 3), 0.01)
        standing.start(one)
        # Past the elbows' ranges, and more than the back can do.
        standing.goals.posture[:, standing.both("elbow_flexion")] = -1.0
        standing.goals.posture[:, standing.both("flex_extension")] = -0.5
        turns.order, signals = order, standing.controller.signals
        for _ in range(3):
            standing.update()
            standing.excite()
        results[name] = {key: getattr(signals, key) for key in ("pose", "slip", "moments", "reached")}
        results[name] |= {"velocity": standing.actual.velocity.clone(), "apart": torch.tensor(turns.apart)}
    torch.save(results, path)


if __name__ == "__main__":
    main(sys.argv[1])
