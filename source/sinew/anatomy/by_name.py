"""A dict that refuses an unknown name in words."""

from collections.abc import Iterable

from sinew.errors import SinewError, closest


class ByName[T](dict[str, T]):
    """``lack`` begins the refusal, as in "walker has no bone"."""

    def __init__(self, lack: str, items: Iterable[tuple[str, T]] = ()) -> None:
        super().__init__(items)
        self._lack = lack

    def __missing__(self, name: str) -> T:
        raise SinewError(f"{self._lack} {name}.{closest(str(name), self)}")


def places(lack: str, names: Iterable[str]) -> ByName[int]:
    """Each name's place among ``names``."""
    return ByName(lack, ((name, index) for index, name in enumerate(names)))
