import json
import sys

import numpy as np
import pytest

from sinew.cli import main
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
    """Runs the command line in this process, in a fresh folder: (figures, or None if it refused; stderr)."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capfd.readouterr()
        monkeypatch.setattr(sys, "argv", ["sinew", *map(str, arguments), "--json"])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capfd.readouterr()
        assert stop.value.code in (0, 2)
        assert not list(tmp_path.rglob(".partial*"))
        if stop.value.code:
            assert not out
            assert err.splitlines()[-1].startswith("error: ")
        return None if stop.value.code else json.loads(out), err

    return call
