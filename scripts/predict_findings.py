"""Predict a healthy gait and five changed ones, and print them as a table beside the published findings.

    python scripts/predict_findings.py -o findings

Run it again to go on after a stop. docs/prediction.md has the result.
"""

import argparse
import re
from collections.abc import Callable
from pathlib import Path

from sinew import Body, fit_body, load_body, predict, write_layer
from sinew.cli._console import note, simulating

Figures = dict[str, float]
Finding = tuple[str, str, Callable[[Figures, Figures], float], float, float]
"""Its words, a format, its figure from a condition's and the healthy ones, and the range in which it comes out."""
LOAD, ANY = 20.0, float("inf")


def own(name: str) -> Callable[[Figures, Figures], float]:
    return lambda figures, _: figures[name]


def more(name: str, per: float = 1.0) -> Callable[[Figures, Figures], float]:
    return lambda figures, healthy: (figures[name] - healthy[name]) / per


UP: Finding = ("90% stay up for 20 s", ".0%", own("upright_fraction"), 0.9, 1.0)
FINDINGS: dict[str, list[Finding]] = {
    "healthy": [
        ("chooses 1.1 to 1.5 m/s", ".2f", own("speed_mean"), 1.1, 1.5),
        *((f"{joint} r of 0.85", ".2f", own(f"r_{joint}"), 0.85, 1.0) for joint in ("hip", "knee", "ankle")),
    ],
    "weak_plantar_flexors": [
        ("slower, m/s", "+.2f", more("speed_mean"), -ANY, 0.0),
        ("costlier, J/kg/m", "+.2f", more("cost_of_transport"), 0.0, ANY),
        ("5 degrees more dorsiflexion in stance", "+.1f", more("ankle_dorsiflexion_stance_max"), 5.0, ANY),
    ],
    "short_soleus": [("on its toes: heel down for under 10% of stance", ".0%", own("heel_contact"), 0.0, 0.1)],
    "weak_dorsiflexors": [
        ("more hip flexion in swing, degrees", "+.1f", more("hip_flexion_swing_max"), 0.0, ANY),
        ("more knee flexion in swing, degrees", "+.1f", more("knee_flexion_swing_max"), 0.0, ANY),
    ],
    "load": [("4.5 to 11 W more for each kilogram", ".1f", more("metabolic_power", LOAD), 4.5, 11.0)],
    "short_person": [("a higher cadence, steps/min", "+.1f", more("cadence"), 0.0, ANY)],
}


def conditions(body: Body) -> dict[str, Body]:
    """The body in each condition but health."""

    def muscles(pattern: str, share: float) -> dict[str, float]:
        return {name: share for name in body.muscle_names if re.match(pattern, name)}

    return {
        "weak_plantar_flexors": fit_body(body, weaken=muscles("soleus|gas|(med|lat)_gas", 1 / 8)),
        "short_soleus": fit_body(body, shorten=muscles("soleus", 0.55)),
        "weak_dorsiflexors": fit_body(body, weaken=muscles("tib_?ant|edl|ehl|ext_(dig|hal)|per_tert", 0.1)),
        "load": fit_body(body, loads={"": LOAD}),
        "short_person": fit_body(body, height=1.45),
    }


def table(seeds: dict[int, dict[str, Figures]]) -> str:
    """In Markdown, from each seed's figures by condition."""
    rows = [["Condition", "Finding", *(f"Seed {seed}" for seed in seeds), "Comes out"], ["---"] * (len(seeds) + 3)]
    for name, findings in FINDINGS.items():
        for place, (words, form, figure, low, high) in enumerate([*findings, UP]):
            values = [figure(each[name], each["healthy"]) for each in seeds.values()]
            met = sum(low <= value <= high for value in values)
            verdict = "yes" if met == len(values) else f"**on {met} of {len(values)}**" if met else "**no**"
            rows.append(
                ["" if place else name.replace("_", " "), words, *(format(each, form) for each in values), verdict]
            )
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--body", default="legs")
    parser.add_argument("--seeds", type=int, nargs="+", default=[2, 3])
    parser.add_argument("--generations", type=int, default=30)
    options = parser.parse_args()
    layers = {"healthy": options.body}
    for name, body in conditions(load_body(options.body)).items():
        write_layer(options.body, body, layers.setdefault(name, options.output / f"{name}.usda"))
    seeds: dict[int, dict[str, Figures]] = {seed: {} for seed in options.seeds}
    for seed, found in seeds.items():
        for name, layer in layers.items():
            # Huang and Kuo weighed down people who kept their speed.
            speed = round(found["healthy"]["speed_mean"], 2) if name == "load" else None
            folder, beside = options.output / f"{name}_{seed}", options.output / f"healthy_{seed}" if found else None
            with simulating():
                found[name] = predict(layer, folder, speed, None, seed, options.generations, beside, "cpu")
            shown = "speed_mean", "cadence", "cost_of_transport", "cpu_minutes", "simulated_seconds"
            note(f"{folder.name}: " + ", ".join(f"{each} {found[name][each]:.5g}" for each in shown))
    print(table(seeds))


if __name__ == "__main__":
    main()
