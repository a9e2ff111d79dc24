"""Running each of Sinew's kernels on two devices from the same arguments, and comparing what it writes."""

import ast
import weakref
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import torch
import warp as wp

import sinew
import sinew_tasks
from sinew.control.qp.teams import TeamSize, team_size
from sinew.launches import Launches
from sinew_tasks.doctor.agreement import NUDGED_RUNS, OUTLIERS, differences, nudge
from sinew_tasks.doctor.mirror import Grid, Mirror, arrays_in

_PATIENCE = 50
"""In one workload, so many launches of a kernel are tried for one that writes something."""
_LEFTOVERS = ("problem.push",)
"""Room that a solver works in. This holds its last step, which rounding decides whether to take, and nothing reads."""


def kernel_names() -> list[str]:
    """Every function under ``@wp.kernel`` in Sinew's source, as ``module.function``."""
    names = []
    for top in (Path(str(package.__file__)).parent for package in (sinew, sinew_tasks)):
        for path in sorted(top.rglob("*.py")):
            if "wp.kernel" in (source := path.read_text(encoding="utf-8")):
                module = ".".join(path.relative_to(top.parent).with_suffix("").parts).removesuffix(".__init__")
                names += [
                    f"{module}.{node.name}"
                    for node in ast.walk(ast.parse(source))
                    if any(ast.unparse(each).startswith("wp.kernel") for each in getattr(node, "decorator_list", ()))
                    and isinstance(node, ast.FunctionDef)
                ]
    return names


def _as_warp(value: Any, kind: Any) -> Any:
    """A launch also takes torch's tensors, NumPy's arrays and Isaac Lab's wrappers for arrays."""
    if not hasattr(kind, "ndim"):
        return value
    if isinstance(value, torch.Tensor):
        return wp.from_torch(value, kind.dtype)
    if isinstance(value, np.ndarray):
        return wp.array(value, kind.dtype, device="cpu", copy=False)
    return getattr(value, "warp", value)


def _sized_for(device: wp.Device, dim: int | Sequence[int]) -> int | Sequence[int]:
    """A team has many lanes on a GPU, and one on a CPU."""
    return (
        [team_size(device) if isinstance(each, TeamSize) else each for each in dim]
        if isinstance(dim, Sequence)
        else dim
    )


def _contents(labels: Sequence[str], arguments: Sequence[object]) -> dict[str, np.ndarray]:
    named = (each for pair in zip(labels, arguments, strict=True) for each in arrays_in(*pair))
    return {name: array.numpy().copy() for name, array in named}


class Comparison:
    """While :meth:`watching`, a launch on ``device`` is repeated on the CPU, and one on the CPU on ``device``.

    A kernel's first, second, fourth, eighth... launches are taken. Both start from the same memory, so no error builds
    up, and the workload goes on from its own result.

    Attributes:
        unreached: The kernels that were not compared.
        idle: Those that wrote nothing on either device whenever they were, as a guard against a rare event does.
        mismatches: For each kernel that differed, what did.
    """

    def __init__(self, device: str, kernels: Sequence[str]) -> None:
        self.kernels, self.unreached, self.idle = set(kernels), set(kernels), set[str]()
        self.mismatches: dict[str, str] = {}
        self._device, self._host, self._launch = wp.get_device(device), wp.get_device("cpu"), wp.launch
        self._launches: Counter[str] = Counter()
        self._random = np.random.default_rng(0)
        self._meshes: weakref.WeakValueDictionary[int, wp.Mesh] = weakref.WeakValueDictionary()
        self._cells: dict[int, tuple[int, ...]] = {}
        self._grids: dict[int, Grid] = {}

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Compare the launches made inside the block, of arrays, meshes and grids made inside it."""
        self._launches.clear()
        self._grids.clear()
        replay, make_mesh = wp.Launch.launch, wp.Mesh.__init__
        make_grid, build_grid = wp.HashGrid.__init__, wp.HashGrid.build

        def launch(
            kernel: wp.Kernel, dim: Any, inputs: Sequence = (), outputs: Sequence = (), **options: Any
        ) -> wp.Launch | None:
            if options.get("record_cmd"):
                return self._launch(kernel, dim, inputs, outputs, **options)
            with self._compared(kernel, dim, [*inputs, *outputs], wp.get_device(options.get("device"))):
                return self._launch(kernel, dim, inputs, outputs, **options)

        def replayed(recorded: Any, stream: wp.Stream | None = None) -> None:
            dim = (*recorded.bounds.shape, recorded.bounds.coord_mult)
            with self._compared(recorded.kernel, dim, recorded.fwd_args, recorded.device):
                replay(recorded, stream)

        def mesh(made: wp.Mesh, *arguments: Any, **options: Any) -> None:
            make_mesh(made, *arguments, **options)
            self._meshes[made.id] = made

        def grid(made: wp.HashGrid, x: int, y: int, z: int, **options: Any) -> None:
            make_grid(made, x, y, z, **options)
            self._cells[made.id] = x, y, z

        def build(made: wp.HashGrid, points: wp.array, radius: float) -> None:
            build_grid(made, points, radius)
            self._grids[made.id] = Grid(self._cells[made.id], wp.clone(points), radius)

        with ExitStack() as patches:
            for owner, name, replacement in (
                (wp, "launch", launch),
                (wp.Launch, "launch", replayed),
                (Launches, "run", Launches._launch),  # A graph would hide its kernels.
                (wp.Mesh, "__init__", mesh),
                (wp.HashGrid, "__init__", grid),
                (wp.HashGrid, "build", build),
            ):
                patches.enter_context(patch.object(owner, name, replacement))
            yield

    @contextmanager
    def _compared(self, kernel: Any, dim: Any, arguments: Sequence[object], device: wp.Device) -> Iterator[None]:
        """Goes round a launch."""
        name = f"{kernel.func.__module__}.{kernel.func.__name__}"
        self._launches[name] += 1
        due = (count := self._launches[name]).bit_count() == 1 or (name in self.idle and count < _PATIENCE)
        if name not in self.kernels or not due or device.is_capturing:
            yield
            return
        labels, other = [each.label for each in kernel.adj.args], self._host if device is self._device else self._device
        arguments = [_as_warp(value, each.type) for value, each in zip(arguments, kernel.adj.args, strict=True)]
        handles = {**self._grids, **self._meshes}
        mirror, nudged = Mirror(arguments, other, handles), []
        before, copied = _contents(labels, arguments), _contents(labels, mirror.arguments)
        for _ in range(NUDGED_RUNS):
            trial = Mirror(arguments, self._host, handles)
            for _, array in (each for argument in trial.arguments for each in arrays_in("", argument)):
                nudge(array.numpy(), self._random)
            self._launch(kernel, _sized_for(self._host, dim), trial.arguments, device=self._host)
            nudged.append(_contents(labels, trial.arguments))
        yield
        self._launch(kernel, _sized_for(other, dim), mirror.arguments, device=other)
        if name in self.unreached:
            self.unreached.remove(name)
            self.idle.add(name)
        results = _contents(labels, arguments), _contents(labels, mirror.arguments)
        on_cpu, on_device = results if device is self._host else reversed(results)
        for key in (each for each in before if before[each].tobytes() == copied[each].tobytes()):  # Handles differ.
            for field, share in differences(
                key, before[key], on_cpu[key], on_device[key], [run[key] for run in nudged]
            ):
                self.idle.discard(name)
                if share > OUTLIERS and not field.endswith(_LEFTOVERS):
                    self.mismatches.setdefault(name, f"{share:.0%} of what it writes in {field}")
