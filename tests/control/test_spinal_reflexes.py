"""The reflex laws against values worked out by hand from Song's 2019 equations and parameters."""

import json
import math

import pytest
import torch

from sinew.control.reflex.parameters import SCALES, load_reflexes, save_reflexes
from sinew.control.reflex.song_geyer import MUSCLES, Senses, SpinalReflexes
from sinew.errors import SinewError

SONG = load_reflexes("song2019")
LEAN = 0.19536
TARGET = 1.18285 - LEAN
RIGHT, LEFT = 0, 1


def feel(count=1, **changes):
    """Standing on a straight right leg at the target lean. A change is one number, or the right's and the left's."""
    still = dict.fromkeys(Senses.__dataclass_fields__, 0.0)
    values = still | {"lean": LEAN, "hip": math.pi, "knee": 3.0, "ankle": 1.3, "load": (1.0, 0.0)} | changes
    senses = {name: torch.tensor(value).expand(count, 2) for name, value in values.items()}
    return Senses(**senses | {"forces": senses["forces"][..., None].expand(count, 2, len(MUSCLES))})


def controller(senses, *changes):
    return SpinalReflexes(torch.tensor([list((SONG | each).values()) for each in changes or [{}]]), senses)


def excite(senses, side):
    return dict(zip(MUSCLES, controller(senses)(senses)[0, side].tolist(), strict=True))


def test_extensors_feed_back_their_own_force_in_stance_only():
    standing, swinging = (excite(feel(forces=0.2), side) for side in (RIGHT, LEFT))
    for muscle, gain in {"soleus": 0.6662, "gastroc": 1.1839, "vasti": 0.8934, "rect_fem": 0.2732}.items():
        assert standing[muscle] == pytest.approx(0.01 + 0.2 * gain, abs=1e-4)
        assert swinging[muscle] == pytest.approx(0.01)


def test_the_standing_hip_rights_the_trunk_in_step_with_its_load():
    forwards, backwards = (excite(feel(lean=LEAN + tip, load=(0.5, 0.0)), RIGHT) for tip in (0.1, -0.1))
    assert forwards["glut_max"] == pytest.approx(0.01 + 0.5 * 0.12707, abs=1e-4)
    assert forwards["hamstrings"] == pytest.approx(0.01 + 0.7137 * 0.5 * 0.12707, abs=1e-4)
    assert backwards["iliopsoas"] == pytest.approx(0.01 + 0.5 * 0.31418, abs=1e-4)
    assert forwards["iliopsoas"] == backwards["glut_max"] == pytest.approx(0.01)


def test_a_straightening_knee_inhibits_the_vasti():
    vasti = excite(feel(forces=0.2, knee=3.00642 + 0.1), RIGHT)["vasti"]
    assert vasti == pytest.approx(0.01 + 0.2 * 0.8934 - 0.1 * 0.8772, abs=1e-4)


def test_the_soleus_inhibits_the_shin():
    senses = feel(forces=0.2, ankle=1.39982 + 0.2)
    assert excite(senses, LEFT)["tib_ant"] == pytest.approx(0.01 + 0.2643, abs=1e-4)
    assert excite(senses, RIGHT)["tib_ant"] == pytest.approx(0.01 + 0.2643 - 0.6749 * 0.2 * 0.6662, abs=1e-4)


def test_in_double_support_the_hind_leg_hands_over_and_starts_its_swing():
    senses = feel(hip=(TARGET + 1.5 + 0.5, TARGET + 1.5), load=(0.4, 0.75), forces=0.2)
    hind, fore = excite(senses, RIGHT), excite(senses, LEFT)
    assert hind["vasti"] == pytest.approx(0.01 + 0.25 * 0.2 * 0.8934, abs=1e-4)
    assert hind["iliopsoas"] == pytest.approx(0.01 + 0.75 * 0.5 * 1.1193, abs=1e-4)
    assert (fore["vasti"], fore["iliopsoas"]) == pytest.approx((0.01 + 0.2 * 0.8934, 0.01), abs=1e-4)


def test_a_drift_across_the_swinging_leg_moves_its_foot_the_same_way():
    outwards, inwards = (excite(feel(adduction=-0.17453, drift=drift), LEFT) for drift in (-1.0, 1.0))
    assert (outwards["abd"], outwards["add"]) == pytest.approx((0.01 + 2 * 0.17453, 0.01), abs=1e-4)
    assert (inwards["abd"], inwards["add"]) == pytest.approx((0.01, 0.01 + 2 * 0.17453), abs=1e-4)


def test_a_swing_passes_through_its_phases_in_order():
    reflexes = controller(feel())
    swing = [
        (0.6, 2.8, -3.0, 0.0, {"flexing"}),
        (0.4, 2.4, -3.0, 0.0, {"holding"}),
        (0.1, 2.6, -3.0, 0.0, {"holding", "braking"}),
        (-0.1, 2.8, -1.0, 0.0, {"braking"}),
        (0.3, 3.0, 0.5, 0.0, {"braking", "waiting"}),
        (0.3, 3.0, 0.5, 0.2, {"stance"}),
    ]
    for behind, knee, hip_rate, load, expected in swing:
        reflexes(feel(hip=TARGET + behind + knee / 2, knee=knee, hip_rate=hip_rate, load=(load, 1.0)))
        phases = ("stance", "flexing", "holding", "braking", "waiting")
        assert {name for name in phases if getattr(reflexes, name)[0, RIGHT]} == expected


def test_each_instance_has_its_own_parameters_and_none_exceeds_full_excitation():
    senses = feel(count=3, forces=0.2)
    excitations = controller(senses, *({"sol1_force": gain} for gain in (1.0, 2.0, 9.0)))(senses)
    assert excitations[:, RIGHT, MUSCLES.index("soleus")].tolist() == pytest.approx([0.21, 0.41, 1.0])


def test_a_file_is_read_in_the_order_of_the_parameter_vector(tmp_path):
    save_reflexes(SONG, "", path := tmp_path / "reflexes.json")
    fields = json.loads(path.read_text())
    path.write_text(json.dumps(fields, sort_keys=True))
    assert list(load_reflexes(path).items()) == [(name, SONG[name]) for name in SCALES]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "newer Sinew"),
        ({"format": "sinew-gait"}, "not sinew-reflexes"),
        ({"parameters": [1.0]}, "not a usable reflex file"),
        ({"parameters": {}}, "give lean a number"),
        ({"parameters": SONG | {"ta5_p": math.nan}}, "give ta5_p a number"),
        ({"parameters": SONG | {"sol_force": 1}}, "Closest: sol1_force"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, change, message):
    path = tmp_path / "reflexes.json"
    path.write_text(json.dumps({"format": "sinew-reflexes", "version": 1, "parameters": SONG} | change))
    with pytest.raises(SinewError, match=message):
        load_reflexes(path)
