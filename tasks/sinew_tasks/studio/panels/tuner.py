"""The CPG panel: the settings of the running walk, and plots of what they do."""

import shlex
from dataclasses import replace

from sinew.control.locomotion.presets import PHASE_MODES, RANGES, built_in_presets, read_preset, write_preset
from sinew.errors import SinewError
from sinew_tasks.studio.controls import Control, Picker, Section, bound, buttons
from sinew_tasks.studio.desk import Desk
from sinew_tasks.studio.panels.live import Live
from sinew_tasks.studio.plans import TaskPlan

CHANGED, NO_MUSCLE = "(your own)", "(click on one)"
_SUFFIXES = (".yaml", ".yml")
_SIDES = ("left", "right")


class Tuner:
    """Edits the simulation's tuning. ``output`` is where it is saved, and ``group`` the one whose slider shows."""

    def __init__(self, desk: Desk, live: Live) -> None:
        self._desk, self._live, self.output, self.group = desk, live, "my_walk.yaml", ""
        self._built_in = {name: read_preset(name) for name in built_in_presets()}
        self.file = Picker("cpg.preset", "File", "(none)")

    def change(self, **settings: object) -> None:
        """Change some settings of the tuning."""
        self._live.tune(replace(self._live.tuning, **settings))

    def load(self, preset: str) -> None:
        """Take up a built-in preset or a file."""
        if preset != CHANGED:
            tuning = read_preset(preset)
            try:
                self._live.tune(tuning)
            except SinewError as error:
                raise SinewError(f"{preset}: {error}") from None
            self._desk.message = f"Loaded {preset}."

    def save(self) -> None:
        """Write the tuning to a new file."""
        write_preset(self._live.tuning, path := self._desk.folder.output(self.output, "a .yaml file", _SUFFIXES))
        name, plan = self._desk.folder.name(path), self._live.plan
        chosen = {"--body": plan.run.body, "--policy": plan.run.policy} if isinstance(plan, TaskPlan) else {}
        options = [str(each) for pair in ({"--preset": name} | chosen).items() if pair[1] for each in pair]
        self._desk.message = f"Saved {name}. To use it: sinew walk {shlex.join(options)}"

    def form(self) -> list[Section]:
        live, facts = self._live, self._live.facts
        sections = self._muscle() if facts and facts.body else []
        if facts and not facts.speeds:
            return [Section("Rhythm", [Control("cpg.gait", "", "label", "No CPG drives this scene.")]), *sections]
        current = next((name for name, each in self._built_in.items() if each == live.tuning), CHANGED)
        rhythm = [
            Control("cpg.built_in", "Preset", "choice", current, self.load, [*self._built_in, CHANGED]),
            self._slider("speed", "Speed (m/s)", facts.speeds if facts else None),
            self._slider("heading", "Heading (deg)"),
            self._slider("frequency", "Frequency"),
            self._slider("amplitude", "Amplitude"),
            *(self._scale("groups", side, f"cpg.{side}", f"{side.capitalize()} side") for side in _SIDES),
            self._slider("reflex", "Reflex strength"),
        ]
        cycle = [Control("cpg.gait", "", "label", live.gait), Control("cpg.cycle", "", "plots", live.cycle)]
        mode = live.tuning.phase_mode
        more = [
            Control(
                "cpg.phase_mode", "Phase set by", "choice", mode, lambda it: self.change(phase_mode=it), PHASE_MODES
            )
        ]
        if groups := [name for name in (facts.groups if facts else ()) if name not in _SIDES]:
            self.group = self.group if self.group in groups else groups[0]
            more.append(bound(self, "group", "cpg.group", "Muscle group", "choice", groups))
            more.append(self._scale("groups", self.group, "cpg.group_amplitude", "Its amplitude"))
        files = [
            *self.file.controls(self._desk.folder.listed(_SUFFIXES)),
            bound(self, "output", "cpg.output", "Save to", "text"),
            buttons("cpg.file", {"Load": lambda: self.load(self.file.path("a preset")), "Save": self.save}),
        ]
        shown = Section("Rhythm", rhythm), Section("Gait cycle", cycle)
        return [*shown, *sections, Section("Phase and groups", more), Section("Preset files", files)]

    def _muscle(self) -> list[Section]:
        live, facts, name = self._live, self._live.facts, self._desk.viewing.muscle
        assert facts and facts.body

        def choose(name: str) -> None:
            self._desk.view(muscle="" if name == NO_MUSCLE else name)

        names = facts.body.muscle_names
        rows = [
            Control("cpg.muscle", "Muscle", "choice", name if name in names else NO_MUSCLE, choose, [NO_MUSCLE, *names])
        ]
        if name in names:
            share = live.strengths.get(name, 1.0)
            rows.append(Control("cpg.strength", "Its strength", "slider", share, lambda it: live.weaken(name, it)))
            rows += [self._scale("muscles", name, "cpg.muscle_amplitude", "Its amplitude")] * bool(facts.speeds)
            rows.append(Control("cpg.drive", "", "plots", live.muscle))
        weak = " ".join(f"--weaken {shlex.quote(f'{each}={share:g}')}" for each, share in live.strengths.items())
        rows += [Control("cpg.weakened", "", "label", f"To keep such a body, give `sinew fit` {weak}")] * bool(weak)
        return [Section("One muscle", rows)]

    def _slider(self, name: str, label: str, limits: tuple[float, float] | None = None) -> Control:
        value, write = getattr(self._live.tuning, name), lambda value: self.change(**{name: value})
        return Control(f"cpg.{name}", label, "slider", value, write, limits=limits or RANGES[name])

    def _scale(self, kind: str, name: str, key: str, label: str) -> Control:
        scales = getattr(self._live.tuning, kind)

        def write(value: float) -> None:
            self.change(**{kind: {each: scale for each, scale in {**scales, name: value}.items() if scale != 1}})

        return Control(key, label, "slider", scales.get(name, 1.0), write, limits=RANGES["amplitude"])
