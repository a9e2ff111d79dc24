"""The settings of ``sinew face-train``."""

from dataclasses import dataclass, fields
from pathlib import Path

from sinew.errors import SinewError, closest
from sinew.files import CONFIG
from sinew.formats.yaml import as_number, as_truth, read_settings


@dataclass(frozen=True)
class Recipe:
    """See ``config/face/training.yaml``."""

    seed: int
    picture_size: int
    pairs: list[int]
    others: float
    hidden: list[int]
    steps: int
    batch: int
    learning_rate: float
    imitation: float
    symmetry: float
    effort: float
    normalise: bool = True

    def __post_init__(self) -> None:
        if not (isinstance(self.pairs, list | tuple) and self.pairs and isinstance(self.hidden, list | tuple)):
            raise SinewError("pairs and hidden must be lists, such as [500].")
        for name in ("seed", "pairs", "hidden", "steps", "batch", "picture_size"):
            value, least = getattr(self, name), int(name != "seed")
            counts = value if name in ("pairs", "hidden") else [value]
            if not all(isinstance(count, int) and least <= count <= 10**6 for count in counts):
                raise SinewError(f"{name} takes whole numbers from {least} to a million.")
        for name in ("others", "learning_rate", "imitation", "symmetry", "effort"):
            if not isinstance(value := getattr(self, name), int | float) or not 0 <= value < 1e6:
                raise SinewError(f"{name} must be a number from 0 to a million.")
        if not isinstance(self.normalise, bool):
            raise SinewError("normalise must be true or false.")


def _numbers(value: object) -> list | float | None:
    """A setting's number or list of numbers, as integers where they are whole."""
    if isinstance(value, list):
        return [None if isinstance(item, list) else _numbers(item) for item in value]
    number = as_number(value)
    return int(number) if isinstance(number, float) and number.is_integer() else number


def load_recipe(path: str | Path | None = None) -> Recipe:
    """The default recipe, with whatever ``path`` changes."""
    values, names = {}, [each.name for each in fields(Recipe)]
    for file in filter(None, (CONFIG / "face" / "training.yaml", path)):
        for name, value in read_settings(Path(file), "recipe", 1, "is lines such as `pairs: [500]`").items():
            if name not in names:
                raise SinewError(f"{path}: unknown setting {name[:80]}.{closest(name[:80], names)}")
            values[name] = as_truth(value) if name == "normalise" else _numbers(value)
    try:
        return Recipe(**values)
    except SinewError as error:
        raise SinewError(f"{path}: {error}") from None
