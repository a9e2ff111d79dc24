"""The View panel, which holds for a simulation and a recording alike."""

from functools import partial

from sinew.errors import SinewError
from sinew.render.playhead import COLORINGS
from sinew_tasks.studio.controls import Control, Section, bound
from sinew_tasks.studio.desk import Desk
from sinew_tasks.studio.drawing import LAYERS


def show_layers(desk: Desk) -> list[str]:
    """Tick bones and muscles in place of a skin that what is now on show lacks. Returns a note if that was done."""
    layers = desk.viewing.layers
    if desk.screen is None or desk.screen.skins or "skin" not in layers:
        return []
    desk.view(layers=tuple(each for each in LAYERS if each != "skin" and (each != "face" or each in layers)))
    return [f"{desk.screen.name} has no skin, so its bones and muscles are shown."]


def view_form(desk: Desk) -> list[Section]:
    viewing, screen = desk.viewing, desk.screen

    def show(name: str, shown: bool) -> None:
        if shown and name == "skin" and screen and not screen.skins:
            raise SinewError(f"{screen.name} has no skin.")
        # Bones and muscles would poke through the skin, so they give way to it, and come back after it.
        change = {name: shown} | (dict.fromkeys(("bones", "muscles"), not shown) if name == "skin" else {})
        desk.view(layers=tuple(each for each in LAYERS if change.get(each, each in viewing.layers)))

    last = screen.count - 1 if screen else 0
    rows = [
        Control(
            "view.instance", "Instance", "count", viewing.instance, lambda it: desk.view(instance=it), (), (0, last)
        ),
        Control("view.follow", "Follow it", "toggle", viewing.follow, lambda it: desk.view(follow=it)),
        Control("view.color", "Colour by", "choice", viewing.color, lambda it: desk.view(color=it), COLORINGS),
    ]
    rows += [bound(desk, "whole_crowd", "view.whole_crowd", "Draw them all", "toggle")] * (desk.host is None)
    layers = [
        Control(f"view.{each}", each.capitalize(), "toggle", each in viewing.layers, partial(show, each))
        for each in LAYERS
    ]
    return [Section("Instances", rows), Section("Layers", layers)]
