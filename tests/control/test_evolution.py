import numpy as np
import pytest
from scipy.optimize import rosen

from sinew.control.evolution import Evolution
from sinew.errors import SinewError


def descend(search, generations):
    for _ in range(generations):
        candidates = search.ask(32)
        search.tell(candidates, rosen(candidates.T))
    return search


def test_it_finds_the_bottom_of_rosenbrocks_valley():
    assert descend(Evolution.around(np.zeros(6), 0.1), 200).mean == pytest.approx(np.ones(6), abs=1e-4)


def test_a_resumed_search_goes_on_as_an_unbroken_one(tmp_path):
    descend(Evolution.around(np.zeros(6), 0.1), 5).save(tmp_path / "search.npz")
    resumed = descend(Evolution.load(tmp_path / "search.npz", 6), 5)
    assert resumed.mean == pytest.approx(descend(Evolution.around(np.zeros(6), 0.1), 10).mean, abs=1e-12)


def test_a_checkpoint_that_is_cut_short_or_of_another_search_is_refused(tmp_path):
    Evolution.around(np.zeros(6), 0.1).save(path := tmp_path / "search.npz")
    with pytest.raises(SinewError, match="not of a search over 7"):
        Evolution.load(path, 7)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(SinewError, match="cannot resume"):
        Evolution.load(path, 6)


@pytest.mark.parametrize("damage", [lambda whole: b"", lambda whole: whole[:-30], lambda whole: whole.swapcase()])
def test_a_damaged_checkpoint_gives_way_to_the_one_before(tmp_path, caplog, damage):
    search, path = Evolution.around(np.zeros(6), 0.1), tmp_path / "search.npz"
    for _ in range(3):
        descend(search, 1).save(path)
    path.write_bytes(damaged := damage(path.read_bytes()))
    assert descend(Evolution.load(path, 6), 1).mean == pytest.approx(search.mean, abs=1e-12)
    assert "goes on from generation 2" in caplog.text
    assert (tmp_path / "search.npz.damaged").read_bytes() == damaged
    assert Evolution.load(path, 6).generation == 2
