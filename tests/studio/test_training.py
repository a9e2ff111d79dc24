"""Watching a training run."""

from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

RUN = "logs/Sinew-Velocity-v0/first"


def train(sinew, iterations):
    options = "--from", "velocity_walker", "--num-envs", 8, "--iterations", iterations, "-o", RUN
    done = sinew("train", "Sinew-Velocity-v0", *options)
    assert done.returncode == 0, done.stderr


def test_a_run_shows_its_curves_and_its_newest_checkpoint_walks(hands, sinew):
    train(sinew, 2)
    hands.until(lambda: RUN in hands.studio.controls()["training.run"].options)
    hands.do(training_run=RUN, training_watch="Watch", scene_count=1)
    hands.until(lambda: "model_2.pt" in hands["training.status"])
    hands.do(training_watch="Show the newest")
    assert "Spawned 1 x walker, with model_2" in hands.finish() and hands["scene.task"] == "Sinew-Velocity-v0"
    assert -hands.simulate(0.1).focus[0] + hands.simulate(1.0).focus[0] > 0.8
    hands.do(scene_transport="Pause")
    train(sinew, 4)
    hands.until(lambda: "On show: model_4.pt" in hands["training.status"])
    tag = next(each for each in hands.studio.controls()["training.curve"].options if each.startswith("Loss"))
    hands.do(training_curve=tag, scene_transport="Play")
    logged = [row.value for row in EventAccumulator(RUN).Reload().Scalars(tag)]
    hands.until(lambda: hands["training.curves"].plots[-1].lines[""].tolist() == logged)
    assert len(logged) == 4 and hands.simulate(0.5) and not hands.desk.message
