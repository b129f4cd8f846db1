"""What the assessments of a data file share: a record or its pieces, and the channels of one kind."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Unpack

from shm.errors import InputError, listed
from shm.readers.memory import Data
from shm.readers.options import ReadOptions
from shm.readers.reading import each_of, read_chunks
from shm.records import Record

#: The files of one logger differ by less, as its clock drifts.
_SAME_RATE = 0.005
_HORIZONTAL = re.compile(
    r"(?<![A-Za-z])(E[-_]?W|N[-_]?S)(?![A-Za-z])"
    r"|(?i:lateral|transvers|longitudinal|horiz|east.?west|north.?south)"
    # The components of strong-motion records: an azimuth, a point of the compass or an axis of the bridge.
    r"|(?i:^(ch\d+_)?\d{1,3}deg$|^ch\d+_(tran|long|radl|tang|north|south|east|west|h[12]|[nsew]$|[ns]\d+[ew]))"
)
#: SEED's codes: a band, a kind of instrument, and an orientation.
_SEED_HORIZONTAL = re.compile(r"[BCDEFGHLMS][HLNPG][ENRT]")
_VERTICAL = re.compile(r"[A-Z]{2}Z|(?i:z|u|up|u-?d)(\([+-]\))?")
_BESIDE_VERTICAL = re.compile(r"[A-Z]{2}[12]|(?i:e|n|east|north)(\([+-]\))?")


def pieces_of(
    data: "Data | Iterable[Data]",
    quantities: Collection[str],
    example: str,
    warnings: list[str],
    **options: Unpack[ReadOptions],
) -> Iterator[Record]:
    """Consecutive pieces with only the channels of these quantities. The reader's warnings are gathered.

    `example` is a unit for the remedy. A channel whose unit is unknown is never guessed at.
    """
    names: list[str] = []
    rate = 0.0
    for piece in (piece for each in each_of(data) for piece in read_chunks(each, **options)):
        rate = rate or piece.sample_rate_hz
        if abs(piece.sample_rate_hz / rate - 1) > _SAME_RATE:
            cause = f"the pieces are sampled at {rate:g} and at {piece.sample_rate_hz:g} Hz"
            raise InputError(cause, "Assess each sample rate separately.", file=piece.source)
        warnings += [warning for warning in piece.warnings if warning not in warnings]
        names = names or _choose(piece, quantities, example, warnings)
        yield piece.select(names)
    if not names:
        raise InputError("there are no samples", "Give a record, or its pieces in order.")


def _choose(record: Record, quantities: Collection[str], unit: str, warnings: list[str]) -> list[str]:
    names = [channel.name for channel in record.channels if channel.quantity in quantities]
    unknown = [channel.name for channel in record.channels if channel.quantity is None]
    kind = " or ".join(quantities)
    if not names and unknown:
        remedy = f"Give it with --unit, such as --unit {unit}, and choose the channels with --channels."
        raise InputError(
            f"the unit of {listed(unknown)} is not known to be one of {kind}, and is not guessed",
            remedy + f' In Python, that is unit="{unit}".' * (not record.source),
            file=record.source,
        )
    if not names:
        found = ", ".join(sorted({str(channel.quantity) for channel in record.channels})) or "nothing"
        cause = f"no channel measures {kind}; the channels hold {found}"
        raise InputError(cause, "Check the file, --channels and --unit.", file=record.source)
    if unknown:
        warnings.append(f"Left out, as their unit is not known: {listed(unknown)}. Give it with --unit.")
    return names


def check_positive(**values: float | None) -> None:
    """Refuse any given value that is not a finite number above zero."""
    for name, value in values.items():
        if value is not None and not 0 < value < float("inf"):
            label = name.removesuffix("_hz").removesuffix("_s").replace("_", " ")
            raise InputError(f"the {label} is {value:g}", "Give a finite value above zero.")


def horizontal_channels(names: Sequence[str]) -> list[str]:
    """The channels whose names say that they are horizontal. `x`, `y` and `east` alone do not."""
    codes = {name: name.rpartition(".")[2] for name in names}
    has_vertical = any(_VERTICAL.fullmatch(code) for code in codes.values())
    return [
        name
        for name, code in codes.items()
        if not re.search("(?i)vert", name)
        and (
            _HORIZONTAL.search(name)
            or _SEED_HORIZONTAL.fullmatch(code)
            or (has_vertical and _BESIDE_VERTICAL.fullmatch(code))
        )
    ]
