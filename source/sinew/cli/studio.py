"""``sinew studio``."""

from contextlib import ExitStack, chdir, closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import DeviceOption, JsonFlag, note, report, simulating
from sinew.errors import SinewError


def command(
    recording: Annotated[Path | None, typer.Argument(help="A USD recording to play. Default: start a walker.")] = None,
    num_envs: Annotated[int, typer.Option(help="How many walkers to start; 0 for none.")] = 1,
    port: Annotated[int, typer.Option(help="0 takes any free port.")] = 8080,
    host: Annotated[str, typer.Option(help="The address to listen on. Traffic is not encrypted.")] = "127.0.0.1",
    device: DeviceOption = None,
    as_json: JsonFlag = False,
    folder: Annotated[Path, typer.Option(help="The studio writes only in here, and names start here.")] = Path(),
) -> None:
    """Simulate, direct, tune and play back in a browser."""
    if not folder.is_dir():
        raise SinewError(f"--folder {folder}: no such folder. Make it first.")
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        with simulating(), ExitStack() as starting:
            from sinew_tasks.launch import MAX_INSTANCES
            from sinew_tasks.studio.browser.page import Browser
            from sinew_tasks.studio.session import Studio

            if not 0 <= num_envs <= MAX_INSTANCES:
                raise SinewError(f"--num-envs {num_envs}: must be from 0 to {MAX_INSTANCES}.")
            if device:
                from sinew.compute import pick_device

                device = pick_device(device)
            if recording is not None and not folder.samefile("."):
                recording = recording.expanduser().absolute()
            folder = folder.resolve()
            stack.enter_context(chdir(folder))
            browser = starting.enter_context(closing(Browser(host, port)))
            studio = starting.enter_context(closing(Studio(device, folder)))
            studio.scene.spawner.count = max(num_envs, 1)
            studio.desk.view(plain=True)
            if recording is not None:
                studio.playback.file.pick(str(recording))
                studio.playback.open(playing=True)
                studio.await_opening()
            elif num_envs:
                studio.scene.spawner.spawn()
            running = starting.pop_all()
        report({"url": browser.url}, as_json)
        note("Open that address in a browser, and keep it to yourself. Ctrl+C stops the studio.")
        stack.enter_context(simulating())
        stack.enter_context(running)
        studio.run(browser)
