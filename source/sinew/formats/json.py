"""Reading JSON that a person may have edited."""

import json
from collections import Counter
from typing import cast

from sinew.errors import SinewError
from sinew.formats.text import quoted

type Json = dict[str, Json] | list[Json] | str | float | bool | None


def parse_fields(text: str, source: object) -> dict[str, Json]:
    """The JSON object in ``text``, in which no key may repeat. ``source`` names it in errors."""

    def unique(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
        for key, count in Counter(key for key, _ in pairs).most_common(1):
            if count > 1:
                raise SinewError(f"{source}: {quoted(key)} is given {count} times. Keep one.")
        return dict(pairs)

    try:
        fields = json.loads(text, object_pairs_hook=unique, strict=False)
    except SinewError:
        raise
    except json.JSONDecodeError as error:
        found = quoted(text[error.pos : error.pos + 20]) if text[error.pos :] else "its end"
        raise SinewError(
            f"{source}, line {error.lineno}: broken JSON at {found}. Look for a missing or spare comma, bracket or"
            " straight quote, a comment, or a decimal comma."
        ) from None
    except (ValueError, RecursionError):
        raise SinewError(f"{source}: its brackets nest too deeply, or a number is too long.") from None
    if not isinstance(fields, dict):
        raise SinewError(f'{source}: expected named fields, as in {{"format": ...}}.')
    return cast(dict[str, Json], fields)
