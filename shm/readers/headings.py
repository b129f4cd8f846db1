"""Channel names, with their units, as loggers and people write them.

A unit is read from `A1 [g]`, `A1 (g)` or `A1 in g`, and is never guessed from a name such as `acc_g`.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from shm.errors import InputError, suggest
from shm.unit_names import NO_UNIT, clean_unit, is_unit, tidy
from shm.unit_names import quantity_in as quantity_in

_BRACKETED = re.compile(r"(.*?)[\s_]*(?:\[([^\[\]]*)\]|\(([^()]*)\)|\{([^{}]*)\})")
_WIDE_SIGNS = str.maketrans(dict(zip("（）［］【】", "()[][]", strict=True)))
_WORDED = re.compile(r"(.+?)(?: in | / |, )(\S+)")


class Heading(NamedTuple):
    name: str
    unit: str | None = None


def split_heading(text: str) -> Heading:
    """`ACC1 [g]` as a name and a unit. Brackets that hold no unit, as in `temp(1)`, stay in the name."""
    text = tidy(text).translate(_WIDE_SIGNS)
    if (match := _BRACKETED.fullmatch(text)) and match[1]:
        inside = (match[2] or match[3] or match[4] or "").strip()
        is_square = match[2] is not None and len(inside) > 1 and not inside.isdigit()
        if inside.lower() in NO_UNIT or is_square or is_unit(inside):
            return Heading(match[1], clean_unit(inside))
    elif (match := _WORDED.fullmatch(text)) and is_unit(match[2]):
        return Heading(match[1], clean_unit(match[2]))
    return Heading(text)


def split_headings(texts: Sequence[str], units: Sequence[str | None] = ()) -> list[Heading]:
    """The headings of a table, with `units` where the file gives them apart from the names."""
    split = [split_heading(text) for text in texts]
    uses = Counter(re.sub(r"\s*\(\w\)$", "", heading.name) for heading in split)
    headings = []
    for index, (text, (name, unit)) in enumerate(zip(texts, split, strict=True)):
        stated = clean_unit(units[index]) if index < len(units) else None
        if uses[name] > 1 or (stated and unit != stated):
            # In `Deck (N)` beside `Deck (E)` the letter is a direction.
            name, unit = tidy(text), None if unit in ("N", "C", "F", "K") else unit
        headings.append(Heading(name, stated or unit))
    return headings


def numbered(names: Sequence[str]) -> list[str]:
    """The names, with a number after each of those that repeat, so that none passes for the only one."""
    uses, taken, result = Counter(names), set(names), []
    for name in names:
        number, unique = 0, name
        while uses[name] > 1 and unique in taken:
            number += 1
            unique = f"{name}_{number}"
        taken.add(unique)
        result.append(unique)
    return result


def find_name(wanted: str, names: Sequence[str]) -> str | None:
    """The one name that `wanted` means: itself, itself in another case, a seismic code's end, or `ch3`."""
    if wanted in names:
        return wanted
    folded = tidy(wanted).casefold()
    for meant in (
        lambda name: name.casefold() == folded,
        lambda name: name.count(".") == 3 and name.casefold().endswith(f".{folded}"),
        lambda name: bool(re.fullmatch(r"ch\d+", folded)) and name.startswith(f"{folded}_"),
        lambda name: name == split_heading(wanted).name,
    ):
        if len(found := [name for name in names if meant(name)]) == 1:
            return found[0]
    return None


def require_name(wanted: str, names: Sequence[str], what: str) -> str:
    found = find_name(wanted, names)
    if found is None:
        raise InputError(f"there is no {what} '{wanted}'", suggest(wanted, names))
    return found
