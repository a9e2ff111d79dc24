"""``sinew learn``: synthesise examples, and train a body's voluntary and reflex controllers on them."""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

from sinew.cli._console import JsonFlag, progress, report, stdout_to_stderr
from sinew.cli._options import output_option
from sinew.errors import SinewError, closest
from sinew.files import check_output


def _list_option(text: str) -> Any:
    return typer.Option(metavar="NAME,...", help=f"{text} May be repeated.")


def _names(flag: str, texts: list[str] | None) -> list[str]:
    names = [name.strip() for text in texts or () for name in text.split(",")]
    if not all(names):
        raise SinewError(f"{flag}: a name is empty. Separate names with single commas.")
    return names


def _complexes(body: Any, joints: list[str], muscles: list[str], only: list[str]) -> list[Any]:
    from sinew.control.motor.complexes import choose_complex, find_complexes

    if joints or muscles:
        return [choose_complex(body, joints, muscles)]
    parts = find_complexes(body)
    known = [part.name for part in parts]
    for name in only:
        if name not in known:
            raise SinewError(
                f"--only {name}: no such complex.{closest(name, known)} {body.name} has {', '.join(known)}."
            )
    return [part for part in parts if not only or part.name in only]


def command(
    body: Annotated[str, typer.Argument(help="A USD file or a built-in name.")],
    joints: Annotated[
        list[str] | None, _list_option("The joints to move. Default: all that the muscles cross.")
    ] = None,
    muscles: Annotated[
        list[str] | None, _list_option("The muscles, or groups of them. Default: all that cross the joints.")
    ] = None,
    only: Annotated[list[str] | None, _list_option("Learn only these of the body's complexes, such as leg_r.")] = None,
    cocontraction: Annotated[float, typer.Option(help="The activation that muscles keep nearest to: 0 to 0.5.")] = 0.02,
    seed: Annotated[int, typer.Option(help="The same seed gives the same controllers.")] = 0,
    output: Annotated[Path | None, output_option("The file to write. Default: BODY_controllers.safetensors.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Train controllers for some joints and muscles, or for every complex of a body. Names may hold * and ?."""
    if only and (joints or muscles):
        raise SinewError("--only picks among the body's own complexes, so it cannot go with --joints or --muscles.")
    if not 0 <= seed < 2**32:
        raise SinewError(f"--seed {seed}: must be from 0 to {2**32 - 1}.")
    chosen = _names("--joints", joints), _names("--muscles", muscles), _names("--only", only)
    with stdout_to_stderr():
        from sinew.anatomy.library import load_body
        from sinew.control.motor.learning import learn
        from sinew.control.motor.store import save_controllers
        from sinew.control.motor.synthesis import COCONTRACTIONS
        from sinew.control.motor.trial import judge

        if not 0 <= cocontraction <= max(COCONTRACTIONS):
            raise SinewError(f"--cocontraction {cocontraction:g}: must be from 0 to {max(COCONTRACTIONS):g}.")
        path = check_output(output or Path(f"{Path(body).stem}_controllers.safetensors"), (".safetensors",))
        anatomy, controllers, figures = load_body(body), [], {}
        start, cpu_start = time.perf_counter(), time.process_time()
        for part in _complexes(anatomy, *chosen):
            begun = time.perf_counter()
            with progress(f"Learning {part.name}") as update:
                controllers.append(learn(anatomy, part, cocontraction, seed, report=update))
            sizes = {"joints": part.joints, "muscles": len(part.muscles), "seconds": time.perf_counter() - begun}
            figures[part.name] = sizes | judge(controllers[-1], anatomy, seed)
        save_controllers(controllers, path)
    times = {"seconds": time.perf_counter() - start, "cpu_seconds": time.process_time() - cpu_start}
    report({"complexes": figures, **times, "output": path}, as_json)
