"""`shm init` as a whole."""

import math
import os
import tomllib
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Unpack

from shm.errors import InputError
from shm.readers.options import ReadOptions, check_options
from shm.units import to_si, unit_in

Quantities = Sequence[str | float]


def write_bridge_file(
    path: str | PathLike[str],
    *data_files: str | PathLike[str],
    name: str | None = None,
    runs: str | PathLike[str] | None = None,
    sensors: str | PathLike[str] | None = None,
    spans: Quantities = (),
    width: str | float | None = None,
    axle_loads: Quantities = (),
    axle_spacings: Quantities = (),
    lanes: Mapping[str, str | float] | None = None,
    heading: str | None = None,
    jurisdiction: str | None = None,
    **options: Unpack[ReadOptions],
) -> tuple[str, ...]:
    """Write a new bridge file, with a sensor for each channel of `data_files`, and give any warnings.

    `data_files` may be folders. A run log, a sensor list or a logger's description among them is recognised
    by its headings; `runs` and `sensors` name the first two outright. `lanes` gives the y of the log's lanes,
    and `heading` the point of the compass of +x. An existing file is never replaced. The options are those of
    `read`.
    """
    # Reading a data file must not wait for the bridge file's schema to load.
    from shm.config import parse
    from shm.config.assessment import jurisdiction_named
    from shm.config.examples import example_warnings
    from shm.readers.starter.filling import fill
    from shm.readers.starter.sources import sort_sources
    from shm.readers.starter.template import Draft, compose

    if not all(isinstance(file, str | PathLike) for file in data_files):
        remedy = "Give their paths. For data in memory, give the bridge's tables to shm.load."
        raise InputError("a bridge file can name only data that are in files", remedy)
    target = Path(path)
    exists = InputError("this file exists, and is left as it is", "Name a new one with --out.", file=target)
    if os.path.lexists(target):
        raise exists
    encoding = check_options(options).encoding
    zone = options.get("timezone")
    draft = Draft(
        name=name or "My bridge",
        timezone=zone if zone is not None and ("/" in zone or zone == "UTC") else None,
        spans=_checked(spans, "m", "--span"),
        width=next(iter(_checked([] if width is None else [width], "m", "--width")), None),
        axle_loads=_checked(axle_loads, "N", "--axle-loads"),
        axle_spacings=_checked(axle_spacings, "m", "--axle-spacings"),
    )
    if len(draft.axle_spacings) != max(len(draft.axle_loads) - 1, 0):
        cause = f"there are {len(draft.axle_loads)} axle loads and {len(draft.axle_spacings)} spacings"
        raise InputError(
            cause, "Give one spacing fewer than loads, and no thousands marks.", place="--axle-spacings"
        )
    draft.assess = {
        "jurisdiction": jurisdiction and jurisdiction_named(jurisdiction),
        "deck_width": draft.width,
    }
    files = list(dict.fromkeys(map(Path, data_files)))
    sources = sort_sources(files, Path(runs) if runs else None, Path(sensors) if sensors else None, encoding)
    places = {lane: _checked([y], "m", "--lane", signed=True)[0] for lane, y in (lanes or {}).items()}
    warnings = fill(draft, sources, places, heading, target.parent, options)
    text = compose(draft)
    try:
        warnings += example_warnings(parse(tomllib.loads(text))) if draft.runs else []
    except InputError as error:
        error.remedy += " Give the bridge's --span." * (not draft.spans and "off the deck" in error.cause)
        error.file = sources.sensors[0].file if sources.sensors else None
        raise
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except OSError as error:
        unwritable = InputError(f"cannot be written ({error.strerror})", "Choose another place.", file=target)
        raise (exists if target.exists() else unwritable) from error
    return tuple(warnings)


def _checked(values: Quantities, si_unit: str, option: str, *, signed: bool = False) -> list[str]:
    """As text with units. A bare number takes the last one's unit, so that a list needs it only once."""
    texts = [str(value).strip() for value in ([values] if isinstance(values, str | float | int) else values)]
    unit = unit_in(texts[-1]) if texts else None
    texts = [text if unit_in(text) else f"{text} {unit or si_unit}" for text in texts]
    try:
        if not all(
            math.isfinite(number := to_si(text, si_unit)) and (signed or number > 0) for text in texts
        ):
            raise InputError("a value is not a finite number above zero", "Correct it.")
    except InputError as error:
        error.place = option
        raise
    return texts
