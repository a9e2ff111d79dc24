"""What the columns of a table of faces mean, however they are spelled."""

import re
from collections.abc import Sequence

import numpy as np

from sinew.errors import SinewError
from sinew.face.arkit import CURVES
from sinew.face.units import parse_unit, unit_names
from sinew.formats.table import Sheet
from sinew.formats.text import is_number, name_key, quoted
from sinew.formats.units import ANGLES, unit_key

INTENSITY = 5.0
"""The top of OpenFace's scale."""

_SCALES = {"%": 100.0, "percent": 100.0, "0100": 100.0, "05": INTENSITY}
_ANGLE = re.compile(r"(pitch|yaw|roll|poser[xyz])(?:/|in)?(deg(?:rees?)?|rad(?:ians?)?|°|)")
_OTHERS = re.compile(r"frame|input|face|success|found|sinewformat|z|poset.|gaze0[xy]|facerect.*|x0|x16|y0")
_ALIASES = {"faceid": "face"} | dict.fromkeys(("framenumber", "frameno", "frame#", "frameindex"), "frame")
_OPENFACE = {"confidence", "success", "poserx", "posetx", "gaze0x"}
_LIVE_LINK = re.compile(r"timecode|blendshapecount|(head|lefteye|righteye)(yaw|pitch|roll)")
_UNUSED = re.compile(
    r"confidence|facescore|(gaze|eyelmk|mesh|identity).*|[xyzp]\d*|p(scale|[rt][xyz])|approxtime|frame(width|height)"
    r"|anger|disgust|fear|happiness|sadness|surprise|neutral|head(pitch|yaw|roll)|neck.*"
)
"""What OpenFace, py-feat and Sinew always write, and nobody expects to move the face."""


def plain(name: str) -> str:
    """A name without its case, spaces, dots and dashes, and with a side at its end as one letter."""
    return re.sub(r"(l)eft$|(r)ight$", r"\1\2", name_key(name[:200])).replace("_", "")


_CURVES = {plain(name): name for name in CURVES}


def _graded(name: str) -> tuple[str, str, str]:
    """The unit, the side and OpenFace's suffix in a name: ``r`` for intensity, ``c`` for presence, or none."""
    match = re.fullmatch(r"(.*[\dlrt])[\s._-]*([rc])", name, re.IGNORECASE)
    if match and (stem := parse_unit(match[1]))[0]:
        return *stem, match[2].lower()
    return *parse_unit(name), ""


def names_unit(name: str) -> bool:
    """Whether a column's name is an action unit's, or an ARKit curve's."""
    return bool(_graded(name[:200])[0]) or plain(name) in _CURVES


class Columns:
    """The places of a sheet's useful columns.

    Attributes:
        units: By ``AU12``, or ``AU12L`` for one side.
        muscles: By muscle.
        curves: By ARKit's name, in a sheet that has neither of those.
        others: By ``plain`` name, without any unit. The clock is ``time``.
        full: The value that is a level of 1, by the place of each unit, muscle and curve.
        radians: The size of an angle's unit, where its column names one.
        warnings: On the columns that are left.
    """

    def __init__(self, sheet: Sheet, muscles: Sequence[str]) -> None:
        self._sheet, self._keys = sheet, [plain(name) for name in sheet.names]
        self.units: dict[str, int] = {}
        self.muscles: dict[str, int] = {}
        self.curves: dict[str, int] = {}
        self.others: dict[str, int] = {}
        self.full: dict[int, float] = {}
        self.radians: dict[str, float] = {}
        self.warnings: list[str] = []
        known = self._find_units() | self._find_muscles(muscles) | self._find_others()
        known |= set() if self.units or self.muscles else self._find_curves()
        tracked = not {*_OPENFACE, "facerectx", "sinewformat"}.isdisjoint(self._keys)
        # A first column with no name numbers the rows.
        left = [
            quoted(name) if name else f"column {at + 1}"
            for at, (name, key) in enumerate(zip(sheet.names, self._keys, strict=True))
            if at not in known and (at or name) and not (tracked and _UNUSED.fullmatch(key))
        ]
        if left:
            more = f" and {len(left) - 10} more" if len(left) > 10 else ""
            self.warnings.append(f"{sheet.path}: these columns are not used: {', '.join(left[:10])}{more}.")

    def _put(self, places: dict[str, int], key: str, at: int) -> None:
        if (first := places.setdefault(key, at)) != at:
            both = " and ".join(f"{quoted(self._sheet.names[each])} (column {each + 1})" for each in (first, at))
            raise SinewError(f"{self._sheet.where()}: {both} mean the same. Remove one.")

    def _scale(self, at: int, default: float = 1.0) -> float:
        return _SCALES.get(re.sub("to|\u2013", "", unit_key(self._sheet.units[at])), default)

    def _side(self, at: int) -> str:
        """The side that a column gives in brackets."""
        return side if (side := plain(self._sheet.units[at])) in ("l", "r") else ""

    def _find_units(self) -> set[int]:
        parts = [(at, *_graded(name[:200])) for at, name in enumerate(self._sheet.names)]
        parts = [(at, unit, side or self._side(at), suffix) for at, unit, side, suffix in parts if unit]
        lefts = {unit for _, unit, side, _ in parts if side == "l"}
        openface = not _OPENFACE.isdisjoint(self._keys) or any(suffix == "c" for *_, suffix in parts)
        places: dict[str, dict[str, int]] = {"": {}, "c": {}, "r": {}}
        for at, unit, side, suffix in parts:
            if suffix == "r" and not side and (unit in lefts or self._means_right(at, openface, bool(lefts))):
                side, suffix = "r", ""
            self._put(places[suffix], unit + side.upper(), at)
            self.full[at] = self._scale(at, INTENSITY if suffix == "r" else 1.0)
        found = places[""] | places["c"] | places["r"]
        self.units = {name: at for name, at in sorted(found.items()) if parse_unit(name)[0] in unit_names()}
        if unknown := sorted(found.keys() - self.units.keys()):
            self.warnings.append(f"{self._sheet.path}: the face cannot make {', '.join(unknown)}.")
        return {*found.values(), *places["c"].values()}

    def _means_right(self, at: int, openface: bool, sided: bool) -> bool:
        """Whether an R that has no L beside it is the right side, and not OpenFace's mark of an intensity."""
        name = self._sheet.names[at]
        joined, capital = name[-2].isdigit(), name[-1] == "R"
        if openface and not (joined and capital and sided):
            return False
        if joined or (capital and sided):
            return True
        if (not capital and not sided) or (np.nan_to_num(self._sheet.numbers([at])) > 1.01).any():
            return False
        unit = _graded(name)[0]
        raise SinewError(
            f"{self._sheet.where()}: {quoted(name)} may be the right side, or an intensity from 0 to 5."
            f" Name it {unit}R for the side, or '{unit} (0-5)' for the intensity."
        )

    def _find_muscles(self, muscles: Sequence[str]) -> set[int]:
        spellings: dict[str, list[str]] = {}
        for muscle in muscles:
            for name in (muscle, muscle[:-2]):
                spellings.setdefault(plain(name), []).append(muscle)
        for at, key in enumerate(self._keys):
            for muscle in spellings.get(key + self._side(at), []):
                self._put(self.muscles, muscle, at)
                self.full[at] = self._scale(at)
        return set(self.muscles.values())

    def _find_curves(self) -> set[int]:
        """ARKit's curves, and the columns that Live Link Face writes beside them."""
        for at, key in enumerate(self._keys):
            if key in _CURVES:
                self._put(self.curves, _CURVES[key], at)
                self.full[at] = self._scale(at)
        beside = {at for at, key in enumerate(self._keys) if self.curves and _LIVE_LINK.fullmatch(key)}
        for at in sorted(beside):
            if (key := self._keys[at]).startswith("head"):
                self._put_angle(key.removeprefix("head"), at, "rad")
            elif key == "timecode" and "time" not in self.others:
                self._put(self.others, key, at)
        return {*self.curves.values(), *beside}

    def _put_angle(self, name: str, at: int, default: str) -> None:
        self._put(self.others, name, at)
        if unit := unit_key(self._sheet.units[at]) or unit_key(default):
            if unit not in ANGLES:
                raise SinewError(f"{self._sheet.where()}: {name} is in {quoted(unit)}. Give it in deg or rad.")
            self.radians[name] = ANGLES[unit]

    def _find_others(self) -> set[int]:
        sheet = self._sheet
        if (clock := sheet.clock()) is not None:
            self.others["time"] = clock
        for at, key in enumerate(self._keys):
            if angle := _ANGLE.fullmatch(key):
                self._put_angle(angle[1], at, angle[2])
            elif key in ("x0", "x16", "y0"):
                # OpenFace's x_0 is in the picture, and its X_0, which comes later, is in space.
                if key not in self.others or sheet.names[at].islower():
                    self.others[key] = at
            elif key in _ALIASES and _ALIASES[key] not in self._keys:
                self.others.setdefault(_ALIASES[key], at)
            elif _OTHERS.fullmatch(key):
                self._put(self.others, key, at)
        if "face" in self.others and not all(is_number(cell) for cell in sheet.texts(self.others["face"]) if cell):
            del self.others["face"]
        return set(self.others.values())
