"""``sinew render``."""

import re
from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._character import with_character
from sinew.cli._console import DeviceOption, JsonFlag, note, progress, report, stdout_to_stderr
from sinew.cli._flesh import with_flesh
from sinew.cli._options import Character, Flesh, FleshResolution, Tables, output_option
from sinew.errors import SinewError
from sinew.files import USD_SUFFIXES, check_output


def command(
    recording: Annotated[Path, typer.Argument(help="A USD recording.")],
    output: Annotated[
        list[Path] | None,
        output_option(".mp4, .gif, .png, .usd, .glb, .bvh, .mot, .sto or .csv. Default: RECORDING's .mp4.", "FILE"),
    ] = None,
    instance: Annotated[int | None, typer.Option(help="Keep only this instance, counted from 0.")] = None,
    start: Annotated[float | None, typer.Option(help="Keep frames from this time, in seconds.")] = None,
    end: Annotated[float | None, typer.Option(help="Keep frames up to this time, in seconds.")] = None,
    size: Annotated[str | None, typer.Option(help="WIDTHxHEIGHT. Default: 960x540, or 640x360 for a GIF.")] = None,
    fps: Annotated[float | None, typer.Option(help="Frames a second. Default: 30, or 25 for a GIF.")] = None,
    color: Annotated[str, typer.Option(help="Colour muscles by activation or force.")] = "activation",
    show: Annotated[
        str, typer.Option(help="Any of bones, muscles and skin, with commas. --flesh replaces them.")
    ] = "bones,muscles",
    flesh: Flesh = False,
    flesh_resolution: FleshResolution = None,
    device: DeviceOption = None,
    as_json: JsonFlag = False,
    character: Character = False,
    tables: Tables = None,
    head: Annotated[Path | None, typer.Option(help="A head from `sinew face-build` for the body to wear.")] = None,
) -> None:
    """Turn a recording into a video, a picture, a motion file or tables."""
    sides = re.fullmatch(r"(\d{1,9})[xX](\d{1,9})", size or "")
    if size is not None and not sides:
        raise SinewError(f"--size {size}: write it as WIDTHxHEIGHT, such as 1920x1080.")

    with stdout_to_stderr():
        from sinew.formats.table import TABLE_SUFFIXES
        from sinew.formats.video import VIDEO_SUFFIXES
        from sinew.render.film import FilmCfg
        from sinew.render.outputs import RECORDING_SUFFIXES, save_recording
        from sinew.render.playhead import excerpt
        from sinew.render.results import check_folder, save_tables
        from sinew.render.usd.recording import load_recording

        layers = [name.strip() for name in show.split(",")]
        cfg = FilmCfg((int(sides[1]), int(sides[2])) if sides else None, fps, color, layers, device)
        wanted = output or ([] if tables else [f"{recording.stem}.mp4"])
        paths = [check_output(path, RECORDING_SUFFIXES) for path in wanted]
        if tables:
            check_folder(tables, others=paths)
        kept = excerpt(load_recording(recording), str(recording), instance, start, end)
        if head:
            from sinew.render.heads import with_head

            kept = with_head(kept, head)
        seconds = kept.times[-1] - kept.times[0]
        with (
            with_flesh(flesh, flesh_resolution, device, paths, kept.body, len(kept.origins), seconds),
            with_character(character, paths, flesh or flesh_resolution is not None),
        ):
            for path in paths:
                with progress(path.name) as update:
                    save_recording(kept, path, update, cfg)
        if tables:
            with progress(tables.name) as update:
                notes = save_tables(kept, tables, update)
            for sentence in notes:
                note(f"note: {sentence}")
    suffixes, fleshed = {path.suffix.lower() for path in paths}, flesh or flesh_resolution is not None
    pictures, drawn = (*VIDEO_SUFFIXES, ".png"), (*VIDEO_SUFFIXES, ".png", *USD_SUFFIXES)
    recolored, relayered = color != FilmCfg.color, set(layers) != set(FilmCfg.layers)
    for flag, given, heeding in (
        ("--size", size, pictures),
        ("--fps", fps, VIDEO_SUFFIXES),
        ("--head", head, (*drawn, ".glb")),
        ("--color", recolored, drawn),
        ("--show", relayered, drawn),
    ):
        if given and suffixes.isdisjoint(heeding):
            note(f"note: {flag} had no effect. It applies to {', '.join(heeding)} files.")
    if relayered and (fleshed or character):
        note(f"note: --show had no effect, since --{'flesh' if fleshed else 'character'} replaces what it names.")
    if head and "skin" in layers and not (fleshed or character):
        note("note: --head does not show under --show skin, which has a head of its own. Use --character or --flesh.")
    if recolored and (fleshed or character or "muscles" not in layers):
        note("note: --color had no effect, since no muscles are shown.")
    if len(kept.origins) > 1 and not suffixes.isdisjoint(TABLE_SUFFIXES):
        note(f"note: a table holds only the first of the {len(kept.origins)} instances. Choose one with --instance.")
    if len(kept.origins) > 1 and ".bvh" in suffixes:
        note(f"note: a .bvh holds only the first of the {len(kept.origins)} instances. Choose one with --instance.")
    if kept.others and not suffixes.isdisjoint((*TABLE_SUFFIXES, ".bvh")):
        note(f"note: a table or a .bvh holds only the first of the scene's humans, {kept.name}.")
    files = [*paths, *([tables] if tables else [])]
    report({"instances": len(kept.origins), "frames": len(kept.times), "seconds": seconds, "files": files}, as_json)
