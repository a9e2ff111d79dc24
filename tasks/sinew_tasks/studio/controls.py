"""Panels as data. A front end draws any form made of these, and knows nothing of what they do."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os.path import expanduser
from typing import Literal, TypedDict

from sinew.errors import SinewError, closest
from sinew.render.plots import Plot

type Kind = Literal[
    "slider", "count", "text", "choice", "toggle", "buttons", "upload", "label", "code", "plots", "picture", "progress"
]
ELSEWHERE = "Another file..."
PEOPLE = "recorded people"
"""The label of the line that is drawn in grey, behind the others."""


class Description(TypedDict):
    """All that a front end needs to draw a control."""

    key: str
    label: str
    kind: Kind
    options: list[str]
    limits: list[float]


class SectionDescription(TypedDict):
    title: str
    folded: bool
    pinned: bool
    controls: list[Description]


type Forms = dict[str, list[SectionDescription]]
"""Each tab's sections. Those under the title "" are in view on every tab."""


@dataclass(frozen=True, eq=False)
class Plots:
    """Plots that share a legend. ``across`` says what they run over, and a ``cycle`` runs from 0 to 100%."""

    plots: Sequence[Plot] = ()
    across: str = ""
    cycle: bool = False


def line_colors(plots: Plots) -> dict[str, str]:
    """The colour of each label, for a dark panel. Right is blue and left is red, as in every plot."""
    labels = dict.fromkeys(label for plot in plots.plots for label in plot.lines)
    known, others = {"right": "#5aa2f0", "left": "#f2774f", PEOPLE: "#9a9da3"}, ("#63c48a", "#e6c04d", "#b793f5")
    return {label: known.get(label, others[at % len(others)]) for at, label in enumerate(labels)}


@dataclass(frozen=True)
class Control:
    """One row of a panel.

    Args:
        key: Its name among all controls.
        value: A picture's is (H, W, 3) or None, and a progress bar's its text and its share, or None if not known.
        write: Takes the user's value: for buttons the label of the one pressed, and for an upload a name and bytes.
        options: A choice's items, or the labels of buttons.
        limits: The least and greatest value of a slider or a count.
    """

    key: str
    label: str
    kind: Kind
    value: object = None
    write: Callable[..., object] | None = None
    options: Sequence[str] = ()
    limits: tuple[float, float] = (0.0, 1.0)

    def describe(self) -> Description:
        options, limits = [*self.options], [*map(float, self.limits)]
        return {"key": self.key, "label": self.label, "kind": self.kind, "options": options, "limits": limits}

    def enter(self, value: object) -> None:
        """Act on what the user did. A number that is out of range is refused."""
        if self.write is None:
            raise SinewError(f"{self.label or self.key} cannot be changed.")
        low, high = self.limits
        if self.kind in ("slider", "count"):
            number = round(value, 4) if isinstance(value, int | float) and math.isfinite(value) else math.nan
            if not low - 1e-4 <= number <= high + 1e-4 or (self.kind == "count" and number % 1):
                whole = "a whole number" if self.kind == "count" else "a number"
                raise SinewError(f"{self.label} {value}: must be {whole} from {low:g} to {high:g}.")
            value = int(number) if self.kind == "count" else float(min(max(number, low), high))
        elif self.kind in ("choice", "buttons", "progress") and value not in self.options:
            raise SinewError(f"{self.label or self.key}: no {value!r}.{closest(str(value), self.options)}")
        self.write(str(value) if self.kind == "text" else bool(value) if self.kind == "toggle" else value)


@dataclass(frozen=True)
class Section:
    """Controls under a heading, which starts ``folded`` or open. One that is ``pinned`` does not scroll away."""

    title: str
    controls: list[Control] = field(default_factory=list)
    folded: bool = False
    pinned: bool = False

    def describe(self) -> SectionDescription:
        controls = [each.describe() for each in self.controls]
        return {"title": self.title, "folded": self.folded, "pinned": self.pinned, "controls": controls}


def bound(
    owner: object,
    name: str,
    key: str,
    label: str,
    kind: Kind,
    options: Sequence[str] = (),
    limits: tuple[float, float] = (0.0, 1.0),
) -> Control:
    """A control that shows and sets an attribute of ``owner``."""
    return Control(key, label, kind, getattr(owner, name), lambda value: setattr(owner, name, value), options, limits)


def buttons(key: str, actions: Mapping[str, Callable[[], object]]) -> Control:
    """A row of buttons, from their labels and what each does."""
    return Control(key, "", "buttons", write=lambda label: actions[label](), options=list(actions))


class Picker:
    """A list to pick from, whose last item opens a field for any other path.

    Attributes:
        value: What was picked or typed. It is empty for the item ``none``.
    """

    def __init__(self, key: str, label: str, none: str, value: str = "") -> None:
        self._key, self._label, self._none, self.value, self._typing = key, label, none, value, False

    def controls(self, options: Sequence[str]) -> list[Control]:
        """The list, and the field if it is open."""
        items = [*dict.fromkeys([self._none, *options, *filter(None, [self.value] * (not self._typing)), ELSEWHERE])]
        picked = ELSEWHERE if self._typing else self.value or self._none
        path = [bound(self, "value", f"{self._key}.path", "Its path", "text")] * self._typing
        return [Control(self._key, self._label, "choice", picked, self.pick, items), *path]

    def pick(self, item: str) -> None:
        """Take an item of the list, or any name."""
        self._typing, self.value = item == ELSEWHERE, "" if item in (ELSEWHERE, self._none) else item

    def path(self, what: str = "") -> str:
        """The value as a name or a path. It may be empty only if it is not said ``what`` it must name."""
        return typed_path(self.value, what or self._label.lower()) if what or self.value.strip() else ""


def typed_path(text: str, what: str) -> str:
    """A name or path as a user typed or pasted it, without the spaces and quotes around it."""
    text = text.strip().strip("\"'")
    if not text or "\0" in text:
        raise SinewError(f"Name {what} first.")
    return expanduser(text)
