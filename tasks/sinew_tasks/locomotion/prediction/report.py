"""The page that sets a predicted gait beside another."""

from pathlib import Path

import numpy as np

from sinew.motion.gait.bands import load_bands
from sinew.motion.gait.channels import FORCES, JOINTS, MUSCLES
from sinew.render.plots import Plot, cycle_plot, write_plots
from sinew_tasks.locomotion.prediction.folder import Log
from sinew_tasks.locomotion.prediction.judging import SECONDS, STARTS, TABULATED

ROWS = {
    "upright_fraction": ("Share that stays up", 2),
    "speed_mean": ("Speed, m/s", 2),
    "cadence": ("Cadence, steps/min", 0),
    "step_length": ("Step length, m", 2),
    "symmetry": ("Symmetry of step length", 2),
    "duty_factor": ("Stance, share of the cycle", 2),
    "heel_contact": ("Heel on the ground, share of stance", 2),
    "cost_of_transport": ("Cost of transport, gross, J/kg/m", 2),
    "metabolic_power": ("Metabolic power, gross, W", 0),
    "hip_flexion_swing_max": ("Most hip flexion in swing, degrees", 1),
    "knee_flexion_swing_max": ("Most knee flexion in swing, degrees", 1),
    "ankle_dorsiflexion_at_strike": ("Dorsiflexion at landing, degrees", 1),
    "ankle_dorsiflexion_stance_max": ("Most dorsiflexion in stance, degrees", 1),
    "hip_contact_force_peak": ("Peak hip contact force, body weights", 2),
    "knee_contact_force_peak": ("Peak knee contact force, body weights", 2),
    "r_hip": ("Hip flexion against people's, r", 2),
    "r_knee": ("Knee flexion against people's, r", 2),
    "r_ankle": ("Dorsiflexion against people's, r", 2),
}
"""Each figure's words, and its decimals."""
SECTIONS = {
    "Joint angles": ("deg", [joint.angle for joint in JOINTS]),
    "Net joint moments": ("N m/kg", [joint.moment for joint in JOINTS]),
    "Ground forces": ("body weights", FORCES),
    "Muscle activations": ("activation", MUSCLES),
}
METHOD = (
    f"Each gait is walked from {STARTS} disturbed starts that its search never had, for {SECONDS:g} s. "
    f"Peaks, power in watts and heel contact are those of the first {TABULATED}. A prediction is a local optimum of a "
    "model, and no clinical measurement."
)


def _table(logs: dict[str, Log]) -> list[list[str]]:
    def cell(value: float, form: str) -> str:
        return format(value, form) if np.isfinite(value) else "\N{EN DASH}"

    rows = [["", *logs, *["Difference"] * (len(logs) - 1)]]
    for name, (words, decimals) in ROWS.items():
        own, *others = values = [log.figures.get(name, np.nan) for log in logs.values()]
        changes = (cell(own - each, f"+z.{decimals}f") for each in others)
        rows.append([words, *(cell(each, f"z.{decimals}f") for each in values), *changes])
    rows.append(["Generations of the search", *(str(len(log.history)) for log in logs.values())])
    return [*rows, ["Minutes of planning and search", *(f"{log.seconds / 60:.1f}" for log in logs.values())]]


def write_report(path: Path, log: Log, other: Log | None = None, label: str = "Unimpaired") -> None:
    """Write the figures and the cycles of a judged prediction, beside those of an ``other`` that has this ``label``."""
    bands, sections = load_bands("walking"), dict[str, list[Plot]]()
    for heading, (unit, channels) in SECTIONS.items():
        for channel in (name for name in channels if name in log.cycles):
            means, spreads = np.array(log.cycles[channel])
            plot = cycle_plot(channel, unit, means, spreads, bands.get(channel))
            if other and channel in other.cycles:
                plot.lines[label.lower()] = np.mean(other.cycles[channel][0], axis=0)
            sections.setdefault(heading, []).append(plot)
    logs = {"Predicted": log} | ({label: other} if other else {})
    notes = [*log.notes, *(f"{label}: {note}" for note in (other.notes if other else ()) if note not in log.notes)]
    notes += ["No layer impairs this body, so it is its own unimpaired one."] * (other is None)
    bodies = (f"{name}: {Path(each.body).name}, seed {each.seed}." for name, each in logs.items())
    sources = dict.fromkeys(f"Recorded people: {bands[name].source}" for name in log.cycles if name in bands)
    write_plots(
        path, f"Predicted gait: {Path(log.body).name}", notes, sections, _table(logs), [*bodies, METHOD, *sources]
    )
