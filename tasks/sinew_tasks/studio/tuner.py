"""The CPG panel: the settings of the running walk, and plots of what they do."""

import shlex
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from sinew.control.locomotion.presets import PHASE_MODES, RANGES, built_in_presets, read_preset, write_preset
from sinew_tasks.studio.controls import Control, Section, bound, buttons, typed_path
from sinew_tasks.studio.desk import Desk
from sinew_tasks.studio.scene import Scene

_SLIDERS = {
    "frequency": "Frequency",
    "amplitude": "Amplitude",
    "reflex": "Reflex strength",
    "speed": "Speed (m/s)",
    "heading": "Heading (deg)",
}


class Tuner:
    """Edits the scene's tuning. ``muscle`` is the one that is plotted."""

    def __init__(self, desk: Desk, scene: Scene) -> None:
        self._desk, self._scene, self.preset, self.muscle = desk, scene, "my_walk.yaml", "soleus_r"
        self._built_in = "normal"

    def change(self, **settings: Any) -> None:
        """Change some settings of the tuning."""
        self._scene.tune(replace(self._scene.tuning, **settings))

    def load(self, preset: str | None = None) -> None:
        """Take up a built-in preset, or by default the file ``preset``."""
        name = typed_path(preset or self.preset, "a preset")
        self._scene.tune(read_preset(name, self._scene.body))
        self._built_in, self._desk.message = preset or self._built_in, f"Loaded {name}."

    def save(self) -> None:
        """Write the tuning to the file ``preset``."""
        write_preset(self._scene.tuning, self._desk.output(self.preset, "a .yaml file"))
        choice, options = self._scene.choice, ["--preset", self.preset]
        if choice:
            options += ["--body", str(choice.run.body), "--policy", str(choice.run.policy or choice.policy.path.stem)]
        self._desk.message = f"Saved. To use it: sinew walk {shlex.join(options)}"

    def form(self) -> list[Section]:
        """The panel."""
        scene = self._scene

        def setting(name: str, label: str, kind: Any, **more: Any) -> Control:
            read, write = (lambda: getattr(scene.tuning, name)), (lambda value: self.change(**{name: value}))
            return Control(f"cpg.{name}", label, kind, read, write, **more)

        def scale(kind: str, name: str) -> Control:
            def write(value: float) -> None:
                scales = {**getattr(scene.tuning, kind), name: value}
                self.change(**{kind: {each: scale for each, scale in scales.items() if scale != 1}})

            def read() -> float:
                return getattr(scene.tuning, kind).get(name, 1.0)

            return Control(f"cpg.{kind}.{name}", name, "slider", read, write, limits=RANGES["amplitude"])

        rhythm = [setting(name, label, "slider", limits=RANGES[name]) for name, label in _SLIDERS.items()]
        presets = [
            Control("cpg.built_in", "Built in", "choice", lambda: self._built_in, self.load, [*built_in_presets()]),
            bound(self, "preset", "cpg.preset", "File", "text"),
            buttons("cpg.file", {"Load": self.load, "Save": self.save}),
        ]
        rhythm.append(setting("phase_mode", "Phase set by", "choice", options=PHASE_MODES))
        if scene.body is None:
            return [Section("Rhythm", rhythm), Section("Presets", presets)]
        muscles = scene.body.muscle_names
        self.muscle = self.muscle if self.muscle in muscles else muscles[0]

        def output() -> NDArray:
            return scene.trace.muscle(muscles.index(self.muscle))

        plots = [
            Control("cpg.gait", "", "label", lambda: scene.trace.summary()),
            bound(self, "muscle", "cpg.muscle", "Muscle", "choice", options=muscles),
            Control("cpg.drive", "", "plot", output, None, ["CPG output", "activation"]),
            Control("cpg.footfalls", "", "plot", lambda: scene.trace.footfalls(), None, ["right foot", "left foot"]),
        ]
        return [
            Section("Rhythm", rhythm),
            Section("The last three seconds", plots),
            Section("Presets", presets),
            Section("Amplitude by group", [scale("groups", name) for name in scene.groups]),
            Section("Amplitude by muscle", [scale("muscles", name) for name in muscles], folded=True),
        ]
