"""How soon the studio answers a control while 512 walkers step and are drawn, over the pipes that Kit uses."""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import IO

import numpy as np

from sinew.errors import SinewError
from sinew_tasks.launch import Figures

WALKERS, TRIES = 512, 100
_POLICY_STEP, _BETWEEN = 0.025, 0.17


class _Host:
    """Takes every drawing at once, which keeps the studio as busy as it can be."""

    def __init__(self, source: IO[str], sink: IO[str]) -> None:
        self._source, self._sink, self.values, self.drawings = source, sink, dict[str, str](), 0

    def send(self, key: str, value: object = None) -> None:
        print(json.dumps([key, value]), file=self._sink, flush=True)

    def until(self, condition: Callable[[], object]) -> None:
        while not condition():
            if not (line := self._source.readline()) or self.values.get("message", "").startswith(("Error", "Fault")):
                raise SinewError(f"The studio stopped. {self.values.get('message', '')}")
            message = json.loads(line)
            self.values |= message.get("values", {})
            if "moves" in message:
                self.drawings += 1
                self.send("drawn")

    def seconds(self) -> float:
        return float(found[1]) if (found := re.search(r"([\d.]+) s,", self.values.get("scene.status", ""))) else 0.0


def run(device: str) -> Figures:
    """``ratio`` is the slowest answer over one step of the walkers. An answer is Speed's, to a change of preset."""
    with tempfile.TemporaryDirectory() as folder:
        command, pipe = [sys.executable, "-m", "sinew_tasks.studio.worker", folder, device], subprocess.PIPE
        with subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True) as process:
            assert process.stdin and process.stdout
            host, answers = _Host(process.stdout, process.stdin), []
            host.send("scene.count", WALKERS)
            host.send("scene.spawn", "Spawn")
            host.until(lambda: host.drawings > 2 and host.seconds())
            began, simulated, host.drawings = time.monotonic(), host.seconds(), 0
            for preset in ["brisk", "normal"] * (TRIES // 2):
                before, start = host.values["cpg.speed"], time.monotonic()
                host.send("cpg.built_in", preset)
                host.until(lambda before=before: host.values["cpg.speed"] != before)
                answers.append(time.monotonic() - start)
                host.until(lambda start=start: time.monotonic() > start + _BETWEEN)
            lasted = time.monotonic() - began
            step = lasted * _POLICY_STEP / (host.seconds() - simulated)
    answer = {"median_ms": 1e3 * np.median(answers), "slowest_ms": 1e3 * max(answers)}
    return {"ratio": max(answers) / step, **answer, "step_ms": 1e3 * step, "drawings_a_second": host.drawings / lasted}
