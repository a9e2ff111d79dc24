"""Programs written against a release keep working.

Each release's ``surface.json`` holds its names, commands, tasks and config keys. A name lists its parameters: ``x=``
has a default, and those after ``*`` are keywords only. Add a folder for a new release, and never edit an old one.
"""

import functools
import inspect
import json
import pkgutil
from pathlib import Path

import gymnasium as gym
import pytest
import typer

import sinew_tasks  # noqa: F401
from sinew.cli import _application

RELEASES = [json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*/surface.json"))]


def released(kind):
    return [pytest.param(*entry, id=entry[0]) for release in RELEASES for entry in release[kind].items()]


def check_calls(thing, parameters):
    """Raise unless ``thing`` takes every call that a function with these parameters took."""
    signature, words = inspect.signature(thing), parameters.split()
    positional = parameters.partition("*")[0].replace("=", "").split()
    assert signature.bind_partial(*positional).arguments == {name: name for name in positional}
    signature.bind_partial(**{word.rstrip("="): None for word in words if word != "*"})
    signature.bind(**{word: None for word in words if word[-1] not in "*="})


@pytest.mark.parametrize(("name", "parameters"), released("names"))
def test_a_released_name_takes_the_calls_that_it_took(name, parameters):
    thing = pkgutil.resolve_name(name)
    if parameters is not None:
        check_calls(thing, parameters)


@pytest.mark.parametrize("changed", [lambda b, a=0: 0, lambda a, b: 0, lambda a: 0, lambda a, b=0, *, c: 0])
def test_swapped_lost_and_newly_required_parameters_are_noticed(changed):
    check_calls(lambda a, b=0, c=0: 0, "a b=")
    with pytest.raises((AssertionError, TypeError)):
        check_calls(changed, "a b=")


@pytest.mark.parametrize(("name", "options"), released("commands"))
def test_a_released_command_has_its_options(name, options):
    command = typer.main.get_command(_application()).commands[name]
    offered = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    assert set(options.split()) <= offered | {"--help"}


@pytest.mark.parametrize(("task", "keys"), released("tasks"))
def test_a_released_task_has_its_entry_points(task, keys):
    for key in keys.split():
        value = gym.spec(task).kwargs[key]
        assert pkgutil.resolve_name(value) if key.endswith("entry_point") else value == "rsl_rl"


@pytest.mark.parametrize(("task", "keys"), released("config"))
def test_a_released_task_has_the_config_keys_that_recipes_hold(task, keys):
    from isaaclab_tasks.utils import load_cfg_from_registry

    configs = functools.cache(lambda kind: load_cfg_from_registry(task, f"{kind}_cfg_entry_point"))
    for kind, _, path in (key.partition(":") for key in keys.split()):
        value = configs(kind)
        for name in path.split("."):
            value = (value if isinstance(value, dict) else vars(value))[name]
