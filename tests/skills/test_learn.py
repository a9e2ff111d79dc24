"""``sinew learn``, and the controllers that it made to ship."""

import json

import pytest
import typer

from sinew import SinewError
from sinew.anatomy.library import load_body
from sinew.cli.learn import command
from sinew.control.motor.store import SHIPPED, given_controllers, load_controllers
from sinew.control.motor.trial import judge


@pytest.fixture
def learn(monkeypatch, tmp_path, capfd):
    """Runs the command in this process, in a fresh folder, and returns its figures."""
    monkeypatch.chdir(tmp_path)
    app = typer.Typer(add_completion=False)
    app.command()(command)

    def run(*arguments):
        app([*arguments, "--json"], standalone_mode=False)
        return json.loads(capfd.readouterr().out)

    return run


def test_it_learns_the_chosen_joint_and_muscles(learn):
    figures = learn("neck", "--joints", "yaw1", "--muscles", "obl_cap_inf*,stern_mast", "--cocontraction", "0.2")
    (controller,) = given_controllers(load_body("neck"), "neck_controllers.safetensors")
    assert controller.part.joints == ("yaw1",)
    assert set(controller.part.muscles) == {"obl_cap_inf", "obl_cap_inf_L", "stern_mast"}
    assert controller.cocontraction == 0.2
    assert figures["complexes"][controller.part.name]["activation_error"] < 0.03


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("nobody",), "nobody"),
        (("walker", "--joints", "knee_angel_r"), "Closest: knee_angle_r"),
        (("walker", "--joints", "knee_angle_r,"), "a name is empty"),
        (("walker", "--joints", "knee_angle_r", "--muscles", "soleus_r"), "none of the chosen muscles crosses"),
        (("neck", "--only", "leg_r"), "neck has neck"),
        (("neck", "--only", "neck", "--joints", "yaw1"), "cannot go with"),
        (("neck", "--cocontraction", "nan"), "from 0 to 0.5"),
        (("neck", "--seed", "-1"), "--seed"),
        (("neck", "-o", "neck.pt"), "cannot write this kind"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(learn, tmp_path, arguments, message):
    with pytest.raises(SinewError, match=message):
        learn(*arguments)
    assert not list(tmp_path.iterdir())


def test_the_shipped_neck_matches_muscle_optimisation():
    body = load_body("neck")
    figures = judge(given_controllers(body, SHIPPED / "neck.safetensors")[0], body, count=200)
    assert figures["activation_error"] < 0.02
    assert figures["moment_error"] < 0.01


def test_nothing_that_ships_for_the_human_depends_on_its_arms():
    parts = [each.part for each in load_controllers(SHIPPED / "human.safetensors")]
    assert [(part.name, part.context) for part in parts] == [("leg_r", ()), ("leg_l", ()), ("trunk", ())]
