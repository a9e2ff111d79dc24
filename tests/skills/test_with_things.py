"""The skills whose scenes hold a chair or a green, in real PhysX."""

from sinew.render.usd.recording import load_recording
from sinew_tasks.launch import Run
from sinew_tasks.skills import runs


def test_it_rises_from_the_lowest_seat_and_sits_down_gently():
    figures = runs.evaluate("Sinew-SitToStand-v0", Run(num_envs=1, device="cpu", settings=("seat_height=0.4",)))
    assert figures["success_rate"] == 1
    assert figures["landing_speed"] < 0.15


def test_putts_drop_and_the_stroke_is_recorded_with_its_ball(tmp_path):
    figures = runs.play("Sinew-Putt-v0", Run(num_envs=2, seed=4242, device="cpu"), [tmp_path / "putt.usd"])
    assert figures["success_rate"] == 1
    assert figures["hand_gap"] < 0.03
    (ball,) = (prop for prop in load_recording(tmp_path / "putt.usd").props if prop.name == "ball")
    assert (ball.poses[-1, :, 2] < -0.02).all()
