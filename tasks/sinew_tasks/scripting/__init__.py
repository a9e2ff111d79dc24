"""Humans in one's own USD stage, from a script. See docs/scripting.md."""

from sinew.anatomy.library import body_path
from sinew.behaviors.orders.action import Action
from sinew_tasks.scripting.human import Human
from sinew_tasks.scripting.props import Prop
from sinew_tasks.scripting.stage import HumanCfg
from sinew_tasks.scripting.world import World, open_world

__all__ = ["Action", "Human", "HumanCfg", "Prop", "World", "body_path", "open_world"]
