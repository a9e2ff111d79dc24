"""Refusing a simulation that would not fit in memory, before it starts."""

from __future__ import annotations

import functools
import os
import resource
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import psutil

from sinew.errors import SinewError
from sinew.files import USD_SUFFIXES
from sinew_tasks.cloning import is_crowd

if TYPE_CHECKING:
    from isaaclab.scene import InteractiveSceneCfg

    from sinew.anatomy.body import Body

# Bytes, fitted to the peaks of walker, legs and human on the CPU.
_PARSED, _CLONED = (50e3, 43e3, 17.5e3), (55e3, 9e3, 7e3)
"""Of an instance, a link and a contact shape: read from USD, or in a crowd that PhysX copies."""
_START, _START_MAPPED = 240e6, 2500e6
_TRACED_STEP, _CYCLES = 150, 2000
_DOUBT = 0.07
"""An estimate gets this much benefit of the doubt, and advice as much margin."""
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


@dataclass(frozen=True)
class Kept:
    """What a run keeps of each instance: a trace of so many ``steps``, and so many ``frames`` for its ``outputs``."""

    steps: float = 0.0
    frames: float = 0.0
    outputs: Sequence[Path] = ()

    def size(self, body: Body) -> float:
        """In bytes, at its peak."""
        from sinew.render.outputs import TableFolder, needs_kinetics

        frame = 16 * len(body.muscles) + 12 * len(body.coordinates) if self.outputs else 0
        frame += 8 * len(body.muscles) * needs_kinetics(self.outputs)
        if any(isinstance(path, TableFolder) for path in self.outputs):
            frame += 16 * len(body.muscles) + 8 * len(body.coordinates) + 12 * len(body.joints) + _CYCLES
        # A USD file is built whole in memory, with the shapes that viewers draw.
        usd = any(path.suffix.lower() in USD_SUFFIXES for path in self.outputs)
        return self.steps * _TRACED_STEP + self.frames * frame * (1.6 if usd else 1.0)


def _instance_size(body: Body, contact: str, cloned: bool) -> float:
    from sinew.anatomy.rig.articulation import build_rig
    from sinew.anatomy.rig.contact.segments import fitted_solids

    (instance, link, shape), rig = _CLONED if cloned else _PARSED, build_rig(body)
    shapes = sum(len(bone.contacts) for bone in body.bones) + (len(fitted_solids(rig)) if contact == "all" else 0)
    return instance + link * len(rig.links) + shape * shapes


def _cgroup_limits() -> Iterator[int]:
    """Those of the process's control group and of the groups above it, in either version of cgroups."""
    for line in _OWN_CGROUPS.read_text().splitlines() if _OWN_CGROUPS.exists() else ():
        _, controllers, name = line.split(":", 2)
        group, file = Path(name.lstrip("/")), "memory.limit_in_bytes" if controllers else "memory.max"
        for path in (_CGROUPS / controllers / folder / file for folder in (group, *group.parents)):
            if os.access(path, os.R_OK) and (limit := path.read_text().strip()).isdigit():
                yield int(limit)


@functools.cache
def _overhead() -> tuple[float, float]:
    """The resident and the mapped bytes with an empty simulator. A later one reuses the first one's memory."""
    now = psutil.Process().memory_info()
    return now.rss + _START, now.vms + _START_MAPPED


def _tightest_limit() -> tuple[float, float, str]:
    """The limit that leaves least room, in bytes; how much of it an empty simulator takes; and its name."""
    (resident, mapped), address_space = _overhead(), resource.getrlimit(resource.RLIMIT_AS)[0]
    limits = [(psutil.virtual_memory().total, resident, "the machine has")]
    limits += [(limit, resident, "the container or job may use") for limit in _cgroup_limits()]
    limits += [] if address_space == resource.RLIM_INFINITY else [(address_space, mapped, "`ulimit -v` allows")]
    return min(limits, key=lambda each: each[0] - each[1])


def check_memory(scene: InteractiveSceneCfg, device: str, kept: Kept, extra: float = 0.0) -> None:
    """Refuse a scene whose instances, with what is ``kept`` of them, would not fit.

    An instance takes ``extra`` bytes besides its bodies. On a GPU, only what is kept is counted.
    """
    from sinew.anatomy.library import load_body
    from sinew.muscle.actuator_cfg import BodySpawnerCfg

    spawners = [part.spawn for part in vars(scene).values() if isinstance(getattr(part, "spawn", None), BodySpawnerCfg)]
    bodies = [load_body(each.body) for each in spawners]
    history = sum(map(kept.size, bodies))
    sizes = (_instance_size(body, each.contact, is_crowd(scene)) for body, each in zip(bodies, spawners, strict=True))
    each = history + (sum(sizes, extra) if device == "cpu" else 0)
    limit, overhead, holder = _tightest_limit()
    if each and (1 - _DOUBT) * scene.num_envs * each > limit - overhead:
        need, fitting = overhead + scene.num_envs * each, int((1 - _DOUBT) * (limit - overhead) / each)
        advice = f"About {fitting} would fit" if fitting > 0 else "None would fit"
        names = " and ".join(dict.fromkeys(body.name for body in bodies)) or "the task"
        raise SinewError(
            f"{scene.num_envs} instances of {names} need about "
            f"{need / 2**30:.1f} GiB of memory, and {holder} {limit / 2**30:.1f} GiB. "
            f"{advice}{', or more in a shorter run' if history > 0.2 * each else ''}."
        )
