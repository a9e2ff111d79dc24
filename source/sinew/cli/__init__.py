"""The ``sinew`` command.

Each module here without a leading underscore is one command: a function ``command``, named after the module.
Commands import heavy libraries inside that function, so that ``--help`` answers at once.
"""

import atexit
import gc
import importlib
import io
import pkgutil
import sys
import threading
from typing import Annotated

import typer

from sinew.cli._guard import guarded
from sinew.errors import SinewError
from sinew.safeguards import full_disk


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("isaaclab-sinew"))
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """A muscle-driven human for Isaac Lab."""


def _application() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            command = importlib.import_module(f"{__name__}.{module.name}").command
            summary = " ".join((command.__doc__ or "").split()).partition(". ")[0].rstrip(".") + "."
            name = module.name.rstrip("_").replace("_", "-")
            app.command(name, short_help=summary)(guarded(name, command))
    return app


def main() -> None:
    """Run the command line. Bad input exits 2 with one message on stderr."""
    # The libraries' objects last as long as the process. Sweeping them as they load, and at exit, takes seconds.
    gc.set_threshold(*gc.get_threshold()[:2], 1000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A file's name need not be text.
    # TensorBoard's thread hands its error to the main one, which reports it.
    threading.excepthook = lambda fault: full_disk(fault.exc_value) or threading.__excepthook__(fault)
    try:
        _application()(prog_name="sinew")
    except SinewError as error:
        message = str(error)
    except OSError as error:
        if error.filename is None:
            raise
        message = f"{error.filename}: {error.strerror}."
    except UnicodeEncodeError as error:
        message = f"{error.object[max(error.start - 60, 0) : error.end + 60]}: this is not UTF-8. Rename or retype it."
    else:
        return
    print("error:", " ".join(message.splitlines()), file=sys.stderr)
    sys.exit(2)
