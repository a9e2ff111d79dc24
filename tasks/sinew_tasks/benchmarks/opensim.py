"""The walking task against OpenSim's forward simulation of the same model, in simulated seconds a CPU second.

They take turns. In each, 512 instances walk for a while; OpenSim then starts from the state that one of them had,
and replays its excitations. Without feedback it would fall, so turns are short. Building models is not timed.
"""

import importlib
import time
from typing import Any

import numpy as np
import torch

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError
from sinew_tasks.benchmarks._opensim_walker import opensim_walker
from sinew_tasks.benchmarks.walking import timed_walk

INSTANCES, TURNS, STEPS, ACCURACY = 512, 12, 20, 1e-3


def _replay(opensim: Any, body: Body, poses: Array, muscles: Array, step: float) -> float:
    """OpenSim's CPU time from the second of ``poses`` (T, C).

    ``muscles`` holds excitations, activations and fibre lengths over optimal, (T, 3, M).
    """
    model, controller = opensim_walker(opensim, body), opensim.PrescribedController()
    for name, levels in zip(body.muscle_names, muscles[:, 0].T, strict=True):
        # A ramp through each step's middle: jumps would slow OpenSim's error control.
        function = opensim.PiecewiseLinearFunction()
        for index, level in enumerate(np.maximum(levels, 0.01)):
            function.addPoint((index - 1.5) * step, float(level))
        controller.addActuator(model.getMuscles().get(name))
        controller.prescribeControlForActuator(name, function)
    model.addController(controller)
    state = model.initSystem()
    for name in body.free_coordinates:
        coordinate, values = model.getCoordinateSet().get(name), poses[:, body.coordinate_index[name]]
        coordinate.setValue(state, values[1], False)
        coordinate.setSpeedValue(state, (values[2] - values[0]) / (2 * step))
    for muscle, (_, activation, length) in zip(body.muscles, muscles[1].T.tolist(), strict=True):
        for name, value in (("activation", activation), ("fiber_length", length * muscle.optimal_fiber_length)):
            model.setStateVariableValue(state, f"/forceset/{muscle.name}/{name}", value)
    manager = opensim.Manager(model)
    manager.setIntegratorAccuracy(ACCURACY)
    manager.setWriteToStorage(False)
    manager.initialize(state)
    start = time.thread_time()
    manager.integrate((len(poses) - 2) * step)
    return time.thread_time() - start


def run(device: str) -> dict[str, Any]:
    """``ratio`` is our speed over OpenSim's, and ``ratio_one_instance`` the same with no batch."""
    try:
        opensim: Any = importlib.import_module("opensim")
    except ImportError:
        raise SinewError("this benchmark needs OpenSim. Install it with `pip install opensim==4.6`.") from None
    opensim.Logger.removeFileSink()
    opensim.Logger.setLevelString("Off")
    with timed_walk(INSTANCES, device) as timer:
        walk, muscles, peer_seconds = timer.walk, timer.walk.simulated.muscles, 0.0
        for turn in range(TURNS):
            rows = []
            for _ in range(STEPS + 2):
                walk.step()
                now = torch.stack([muscles.excitation, muscles.activation, muscles.fiber_length], dim=1)
                rows.append((walk.state(), now.cpu().numpy()))
            states, inputs = map(np.array, zip(*rows, strict=True))
            unbroken = int((walk.env.episode_length_buf >= len(rows)).nonzero()[turn])
            poses = walk.simulated.poses(walk.origins, states)[:, unbroken]
            peer_seconds += _replay(opensim, walk.body, poses, inputs[:, unbroken], walk.env.step_dt)
        ours, peer = timer.figures(), TURNS * STEPS * walk.env.step_dt / peer_seconds
    with timed_walk(1, device) as timer:
        for _ in range(TURNS * STEPS):
            timer.walk.step()
        ratios = {"ratio": ours["speed"] / peer, "ratio_one_instance": timer.figures()["speed"] / peer}
    return ratios | {"opensim_speed": peer, "instances": INSTANCES, "device": device} | ours
