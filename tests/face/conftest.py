import importlib
import json
import sys

import numpy as np
import pytest
import typer

from sinew import SinewError
from sinew.cli._guard import guarded
from sinew.face.asset import load_face
from sinew.face.simulation import FaceSimulation
from sinew.face.units import excitations


@pytest.fixture(scope="session")
def model():
    return load_face()


@pytest.fixture(scope="session")
def hold(model):
    """The face's state after holding some levels for a fifth of a second."""
    simulation = FaceSimulation(model)

    def run(**levels):
        simulation.reset()
        simulation.step(excitations(levels, model.muscles), 0.2)
        return simulation.state()

    return run


@pytest.fixture(scope="session")
def travel(model):
    """How far the skin at a place on the chart has moved, in millimetres."""
    return lambda state, *place: 1000 * (state.points - model.skin.points)[model.skin.nearest(np.array(place))]


@pytest.fixture
def media(data, monkeypatch):
    """The folder of real photos and videos, with the tracker's models to hand."""
    monkeypatch.setenv("SINEW_MODELS", str(data / "face" / "models"))
    return data / "face" / "media"


@pytest.fixture
def run(monkeypatch, capfd, tmp_path):
    """Runs a face command in this process, in a fresh folder: (figures, or None if it refused; stderr).

    ``face`` gets ``--no-neck`` unless ``neck`` is asked for, as the neck starts the simulator.
    """
    monkeypatch.chdir(tmp_path)

    def call(name, *arguments, neck=False):
        arguments += ("--no-neck",) * (name == "face" and not neck)
        app = typer.Typer(add_completion=False)
        app.command()(guarded(name, importlib.import_module(f"sinew.cli.{name.replace('-', '_')}").command))
        capfd.readouterr()
        try:
            app([*map(str, arguments), "--json"], standalone_mode=False)
        except SinewError as error:
            print(error, file=sys.stderr)
        out, err = capfd.readouterr()
        assert not list(tmp_path.rglob(".partial*"))
        return json.loads(out) if out else None, err

    return call
