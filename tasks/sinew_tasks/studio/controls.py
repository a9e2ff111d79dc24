"""Panels as data. A front end draws any form made of these, and knows nothing of what they do."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from os.path import expanduser
from typing import Any, Literal

from sinew.errors import SinewError, closest

PLOT_POINTS = 120


@dataclass(frozen=True)
class Control:
    """One row of a panel.

    Args:
        key: Its name among all controls.
        read: Gives its value. A plot's is (lines, PLOT_POINTS) from 0 to 1, and a picture's is (H, W, 3) or None.
        write: Takes the user's value; for buttons, the label of the one pressed.
        options: A choice's items, the buttons' labels, or the names of a plot's lines.
        limits: The least and greatest value of a slider or a count.
    """

    key: str
    label: str
    kind: Literal["slider", "count", "text", "choice", "toggle", "buttons", "label", "plot", "picture"]
    read: Callable[[], Any] = lambda: None
    write: Callable[[Any], Any] | None = None
    options: Sequence[str] = ()
    limits: tuple[float, float] = (0.0, 1.0)

    def describe(self) -> dict[str, Any]:
        """All that a front end needs to draw it, in JSON's types."""
        lists = {"options": [*self.options], "limits": [*self.limits]}
        return {"key": self.key, "label": self.label, "kind": self.kind} | lists

    def enter(self, value: Any) -> None:
        """Act on what the user did."""
        if self.write is None:
            raise SinewError(f"{self.label} cannot be changed.")
        low, high = self.limits
        if self.kind in ("slider", "count"):
            if not isinstance(value, int | float) or not math.isfinite(value):
                raise SinewError(f"{self.label} must be a number from {low:g} to {high:g}.")
            value = min(max(value, low), high)
            value = int(value) if self.kind == "count" else round(float(value), 4)
        elif self.kind in ("choice", "buttons") and value not in self.options:
            raise SinewError(f"{self.label or self.key}: no {value!r}.{closest(str(value), self.options)}")
        self.write(str(value) if self.kind == "text" else bool(value) if self.kind == "toggle" else value)


@dataclass(frozen=True)
class Section:
    """Controls under a heading, which starts ``folded`` or open."""

    title: str
    controls: list[Control] = field(default_factory=list)
    folded: bool = False


def bound(owner: object, name: str, key: str, label: str, kind: Any, **more: Any) -> Control:
    """A control that reads and writes an attribute of ``owner``."""
    return Control(key, label, kind, lambda: getattr(owner, name), lambda value: setattr(owner, name, value), **more)


def buttons(key: str, actions: dict[str, Callable[[], Any]]) -> Control:
    """A row of buttons, from their labels and what each does."""
    return Control(key, "", "buttons", write=lambda label: actions[label](), options=list(actions))


def typed_path(text: str, what: str) -> str:
    """A name or path as a user typed or pasted it, without the spaces and quotes around it."""
    text = text.strip().strip("\"'")
    if not text or "\0" in text:
        raise SinewError(f"Type the name of {what} first.")
    return expanduser(text)
