"""LabVIEW measurement files: segments of rows, each below a header.

A file may have no, one or several X columns. The rate comes from the X column if there is one, since
`Delta_X` is rounded.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from shm.errors import InputError
from shm.readers import limits
from shm.readers.clock.columns import Column, in_nanoseconds
from shm.readers.clock.grid import round_rate
from shm.readers.headings import Heading, numbered, split_headings
from shm.readers.opening import Content, parsing
from shm.readers.options import Reading
from shm.readers.tables import DataTable, Logged, timed_rows
from shm.readers.text.decoding import open_text
from shm.readers.text.layout import Layout
from shm.readers.text.parsing import RowParser
from shm.readers.traces import chosen, line_up, traces_of
from shm.records import Floats
from shm.times import SECOND, nanoseconds, to_utc

_NAMES = re.compile(r"^X_Value.*\n", re.MULTILINE)
_SEGMENT = re.compile(r"^(?:Notes|Test_\w+|UUT_\w+|Channels|\*\*\*Start_Special)[\t,*]", re.MULTILINE)


@dataclass(frozen=True)
class _Segment:
    header: dict[str, list[str]]
    names: list[str]
    columns: list[Floats]

    def field(self, key: str, column: int) -> str:
        """A channel's entry in the header, which stands above its values or above its own times."""
        cells = self.header.get(key, [])
        return cells[column].strip() if column < len(cells) else ""


def read(content: Content, reading: Reading) -> list[Logged]:
    text = open_text(content, reading).decode(content.whole()).replace("\r\n", "\n")
    if not text.endswith("\n") and _is_cut(text):
        reading.warn("cut", "The file is cut short, and its last row is left out.")
        text = text[: text.rfind("\n") + 1]
    with parsing("LVM"):
        segments = list(_segments(text, reading))
        if not segments:
            raise InputError("there are no rows of data", "Export the data again.")
        first = segments[0]
        if any(segment.names != first.names for segment in segments):
            raise InputError(
                "its segments hold different channels", "Save each segment as a file of its own."
            )
        columns = [index for index, name in enumerate(first.names) if name not in ("X_Value", "Comment", "")]
        headings = split_headings(
            [first.names[index] for index in columns],
            [first.field("Y_Unit_Label", index) for index in columns],
        )
        names = numbered([heading.name for heading in headings])
        clocks: dict[tuple[object, ...], dict[int, Heading]] = {}
        for name in chosen(names, reading):
            index = columns[names.index(name)]
            clock = (
                _time_column(first, index),
                *(first.field(key, index) for key in ("Delta_X", "X0", "Time")),
            )
            clocks.setdefault(clock, {})[index] = Heading(name, headings[names.index(name)].unit)
        parts = [_on_one_clock(segments, channels, reading) for channels in clocks.values()]
    if len(parts) == 1:
        return parts
    lined = line_up((trace for part in parts for trace in traces_of(part.record, part.elapsed_s)), reading)
    originals = {name: values for part in parts for name, values in part.originals.items()}
    return [replace(part, originals=originals) for part in lined]


def _is_cut(text: str) -> bool:
    """LabVIEW writes every number with as many decimals."""
    *_, before, last = ["", *text[-5000:].split("\n")]
    return len(re.sub(r"-?\d+(?=[.,]\d)", "", last)) < len(re.sub(r"-?\d+(?=[.,]\d)", "", before))


def _segments(text: str, reading: Reading) -> Iterator[_Segment]:
    separator = "," if re.search(r"^Separator.Comma", text[:2000], re.MULTILINE) else "\t"
    declared = re.search(r"^Decimal_Separator.([.,])", text[:2000], re.MULTILINE)
    position, lines = 0, 0
    while names_row := _NAMES.search(text, position):
        following = _SEGMENT.search(text, names_row.end())
        end = following.start() if following else len(text)
        above, body = text[position : names_row.end()], text[names_row.end() : end]
        header = {(cells := line.split(separator))[0]: cells for line in above.split("\n")}
        names = [name.strip() for name in header["X_Value"]]
        limits.check_channels(len(names))
        mark = (
            declared[1]
            if declared
            else ","
            if separator == "\t" and re.search(r"\d,\d", body[:1000])
            else "."
        )
        wanted = [index for index, name in enumerate(names) if name not in ("Comment", "")]
        width = Counter(line.count(separator) + 1 for line in body[:20000].split("\n")).most_common(1)[0][0]
        columns = [
            Column(name, None, "number" if index in wanted else "text", None)
            for index, name in enumerate(names)
        ]
        lines += above.count("\n")
        layout = Layout(
            separator, columns, [mark] * len(names), [""] * len(names), max(width, len(wanted)), lines
        )
        rows = list(RowParser(layout, (), wanted, "utf-8", reading).parse([body.encode(errors="replace")]))
        if rows:
            yield _Segment(
                header,
                names,
                [np.concatenate(parts) for parts in zip(*(part.values for part in rows), strict=True)],
            )
        position, lines = end, lines + body.count("\n")


def _time_column(segment: _Segment, column: int) -> int:
    return max(index for index in range(column) if segment.names[index] == "X_Value")


def _start(segment: _Segment, column: int) -> int | None:
    """The local time in a channel's header."""
    day, clock = segment.field("Date", column), segment.field("Time", column)
    whole, _, fraction = clock.replace(",", ".").partition(".")
    try:
        moment = datetime.strptime(f"{day} {whole}", "%Y/%m/%d %H:%M:%S")
    except ValueError:
        return None
    # LabVIEW writes its epoch, in 1904, for no time.
    return None if moment.year < 1970 else nanoseconds(moment) + int(fraction[:9].ljust(9, "0"))


def _interval(segment: _Segment, column: int, reading: Reading) -> float:
    """The header's Delta_X, which LabVIEW may round to six decimals."""
    text = segment.field("Delta_X", column).replace(",", ".")
    if reading.ignores_times or not text or not 0 < float(text) < 1e9:
        return 1 / reading.required_rate()
    interval = float(text)
    doubt = 0.5e-6 / interval if re.fullmatch(r"\d\.\d{6}", text) else 1e-7
    if reading.rate is not None and abs(reading.rate * interval - 1) <= doubt:
        return 1 / reading.rate
    if doubt > 1e-4 and abs(round_rate(1 / interval, 1e-9) % 100) > 1e-6:
        reading.warn(
            "rounded",
            f"The header's Delta_X of {text} s is rounded, so the rate of {1 / interval:.5g} Hz may be "
            f"{doubt:.2%} off. Give the true one with --rate.",
        )
    return interval


def _on_one_clock(segments: list[_Segment], channels: dict[int, Heading], reading: Reading) -> Logged:
    column = next(iter(channels))
    if (dimension := segments[0].field("X_Dimension", column)) not in ("", "Time"):
        raise InputError(
            f"'{channels[column].name}' runs over {dimension}, not time", "Export the time history."
        )
    start = _start(segments[0], column)
    times: list[Floats] = []
    for segment in segments:
        seconds = segment.columns[_time_column(segment, column)]
        if reading.ignores_times or np.isnan(seconds).all():
            origin = float(segment.field("X0", column).replace(",", ".") or 0)
            seconds = origin + np.arange(len(seconds)) * _interval(segment, column, reading)
        if times and reading.ignores_times:
            seconds = seconds - seconds[0] + times[-1][-1] + 1 / reading.required_rate()
        elif times and seconds[0] <= np.nanmax(times[-1]) and start and (own := _start(segment, column)):
            seconds = seconds + (own - start) / SECOND  # each segment counts from its own start
        times.append(seconds)
    values = [np.concatenate([segment.columns[index] for segment in segments]) for index in channels]
    origin_ns = 0 if start is None else to_utc(start, reading.zone)
    return DataTable(
        list(channels.values()),
        lambda _: timed_rows(np.concatenate(times), values, reading),
        reading,
        lambda: lambda seconds: origin_ns + in_nanoseconds(seconds, SECOND, 1),
        is_calendar=start is not None,
    ).whole()
