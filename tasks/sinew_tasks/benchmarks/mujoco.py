"""One of myo-sim's models in Sinew and in MuJoCo, under the same random excitation, per CPU second."""

# pyright: reportAttributeAccessIssue=false

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import mujoco
import myo_sim
import numpy as np

from sinew.anatomy.mjcf import read_myo_sim
from sinew.anatomy.mjcf.compiler import quiet_mujoco
from sinew.anatomy.usd import write_body
from sinew_tasks.benchmarks._random_excitation import HOLD, randomly_excited
from sinew_tasks.benchmarks._timing import timed
from sinew_tasks.scene_cfg import STEP

SECONDS = 3.0
ROUNDS = 6
MUJOCO_INSTANCES = 3


class _Peer:
    """MuJoCo at ``step`` seconds, by default the model's own.

    ``trimmed`` spares it the work that Sinew does not do: sensors, and contact between the body's own parts.
    """

    def __init__(self, name: str, trimmed: bool, step: float | None = None) -> None:
        self.warnings: list[str] = []
        with quiet_mujoco([]):
            spec = myo_sim.load_spec(name)
            for pair in list(spec.pairs) if trimmed else []:
                spec.delete(pair)
            self.model = spec.compile()
        self.model.opt.timestep = step or self.model.opt.timestep
        self.model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_SENSOR) * trimmed
        self._instances = [mujoco.MjData(self.model) for _ in range(MUJOCO_INSTANCES)]
        self._generator = np.random.default_rng(0)

    def play(self, seconds: float) -> None:
        with quiet_mujoco(self.warnings):
            for data in self._instances:
                for _ in range(round(seconds / HOLD)):
                    data.ctrl[:] = self._generator.random(self.model.nu)
                    mujoco.mj_step(self.model, data, nstep=round(HOLD / self.model.opt.timestep))


def race(name: str, count: int, device: str) -> dict[str, Any]:
    """Simulated seconds per CPU second, over all threads, as the body stands, falls and writhes on the ground.

    The engines take turns, so that a busy machine slows them alike. Sinew steps ``count`` instances at once.
    ``ratio`` is against the faster of MuJoCo as published and MuJoCo trimmed, at the model's own step.
    """
    peers = {"trimmed": _Peer(name, True), "as_published": _Peer(name, False), "same_step": _Peer(name, True, STEP)}
    spent = dict.fromkeys(["sinew", *peers], 0.0)
    with tempfile.TemporaryDirectory() as folder:
        body = read_myo_sim(name)
        write_body(body, Path(folder) / "body.usdc")
        with randomly_excited([Path(folder) / "body.usdc"], count, device) as scene:
            scene.play(STEP)
            for _ in range(ROUNDS):
                for engine, runner in {"sinew": scene, **peers}.items():
                    spent[engine] += timed("cpu", partial(runner.play, SECONDS / ROUNDS))
            scene.check_finite()
    ours = count * SECONDS / spent["sinew"]
    theirs = {engine: MUJOCO_INSTANCES * SECONDS / spent[engine] for engine in peers}
    best = max(theirs["trimmed"], theirs["as_published"])
    return {
        "ratio": ours / best,
        "ratio_to_mujoco_at_same_step": ours / theirs["same_step"],
        "mujoco_stable_at_same_step": not peers["same_step"].warnings,
        "sinew_seconds_per_cpu_second": ours,
        "mujoco_seconds_per_cpu_second": best,
        "sinew_step": STEP,
        "mujoco_step": peers["as_published"].model.opt.timestep,
        "model": name,
        "muscles": len(body.muscles),
        "instances": count,
        "device": device,
    }


legs, full_body = partial(race, "myolegs", 256), partial(race, "myofullbody", 32)
