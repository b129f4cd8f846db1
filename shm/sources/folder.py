"""A watched folder, whose files may grow, rotate or be half written. They are only ever read.

- A text file that grows is read from where it stopped. A binary or packed file, or one dated by its name,
  is read whole at each change. A `.json` file is read as a message.
- A last row with no line end is taken once the file has settled, or with `once`, and only if it looks like
  the rows before it. If the logger writes numbers of varying length, a cut cannot always be seen.
- A file that is renamed, replaced or emptied is read again from its start. So is every file when a sensor
  is added. Samples that are known are stored once.
- A bad line is skipped with a warning, a new header holds for the rows below it, and a clock that misbehaves
  cuts the file into parts. This needs rows that begin with a number or a time and carry their own dates.
- An unreadable file is listed as set aside after 10 s, or at once with `once`. It is tried again when it
  changes and when the monitor starts.
- Hidden files, and those with an ending of an unfinished download, are ignored.
"""

import copy
import fnmatch
import os
import re
import threading
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from shm.config import Bridge
from shm.config.monitoring.sources import FolderSource
from shm.errors import InputError, ShmError
from shm.readers import ReadOptions, options_of, read_all, read_appended, read_chunks
from shm.readers.clock.grid import TooFewRowsError
from shm.readers.formats import find_format
from shm.readers.growing import read_rows_after
from shm.records import Record
from shm.sources.base import Sink, reason_of
from shm.sources.file_tail import is_whole_row, last_lines, mark_of
from shm.sources.messages import MESSAGE_BYTES, SensorMap, decode
from shm.sources.salvage import Salvage
from shm.times import SECOND, RepeatedHourError, to_ns

_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload", ".swp", ".lock", "~")
_NO_DATA = (".tdms_index", ".toml", "thumbs.db", "desktop.ini")
#: A finished text file with more than this to read is taken in pieces.
_LARGE_BYTES = 64 * 2**20
#: Fewer rows than this cannot be relied on for their sample rate.
_FEW_ROWS = 50
#: A file must be unreadable for so long before it is reported: it may be half written.
_PATIENCE_S = 10.0
_SENSORS = ""  # the key of the one position that is not a file's


@dataclass(frozen=True)
class _Place:
    """How far a file has been read."""

    size: int = -1
    modified_ns: int = 0
    #: When it was first seen at this size and time.
    seen_ns: int = 0
    offset: int = 0
    mark: str = ""
    rate: float | None = None
    done: bool = False
    #: One that has replaced the file's first, further down.
    header: str | None = None


class _CutShortError(InputError):
    """Only a file's last line may be incomplete."""


class _AlteredError(InputError):
    """The readers would leave rows out, or resample them."""


class FolderFeed:
    def __init__(self, bridge: Bridge, table: FolderSource) -> None:
        self.name = f"folder {table.path}" + ("" if table.pattern == "*" else f" {table.pattern}")
        self._table, self._folder = table, bridge.data_path(table.path)
        self._options, self._map = options_of(bridge, table), SensorMap(bridge)
        self._sensors = set(bridge.sensors)
        self._places: dict[str, _Place] = {}
        #: Of each unreadable file: since when, its size and time at the last try, and what was reported.
        self._failures: dict[str, tuple[float, Any, str | None]] = {}
        self._rate: float | None = None

    def run(self, sink: Sink, stop: threading.Event, once: bool) -> None:
        saved = sink.positions()
        if self._sensors - set(saved.pop(_SENSORS, ())):  # old files may hold a sensor that is new
            sink.accept((), {**dict.fromkeys(saved), _SENSORS: sorted(self._sensors)})
            saved = {}
        self._places = {name: _Place(**place) for name, place in saved.items()}
        while not stop.is_set():
            began = time.thread_time()
            found = self._scan()
            scan_s = time.thread_time() - began
            if gone := self._places.keys() - found.keys():
                sink.accept((), dict.fromkeys(gone))
                for name in gone:
                    del self._places[name]
                    self._failures.pop(name, None)
            for name in sorted(found, key=lambda name: (found[name][1], name)):
                if stop.is_set():
                    return
                self._visit(sink, name, found[name], once)
            sink.report(None)
            if once:
                return
            stop.wait(max(self._table.poll, 10 * scan_s))  # a vast folder takes a tenth of a core at most

    def _scan(self) -> dict[str, tuple[int, int]]:
        """Each data file's size and time of change."""
        if not self._folder.is_dir():
            raise ShmError(f"there is no folder {self._folder}. Make it, or correct path under [[sources]].")
        found = {}
        for folder, inner, names in os.walk(self._folder, onerror=self._fail_at_top):
            inner[:] = (
                []
                if "store.sqlite" in names
                else [subfolder for subfolder in inner if not subfolder.startswith(".")]
            )
            prefix = Path(folder).relative_to(self._folder).as_posix() + "/"
            for name in () if "store.sqlite" in names else names:
                relative = (prefix + name).removeprefix("./")
                if name.startswith((".", "~$")) or name.lower().endswith(_UNFINISHED + _NO_DATA):
                    continue
                if any(fnmatch.fnmatch(spelling, self._table.pattern) for spelling in (name, relative)):
                    try:
                        status = os.stat(os.path.join(folder, name))
                    except OSError:  # rotated away meanwhile
                        continue
                    if status.st_size:
                        found[relative] = status.st_size, status.st_mtime_ns
        return found

    def _fail_at_top(self, error: OSError) -> None:
        if Path(error.filename) == self._folder:
            raise ShmError(f"{self._folder} cannot be read ({error.strerror}).")

    def _visit(self, sink: Sink, name: str, look: tuple[int, int], once: bool) -> None:
        place, now = self._places.get(name, _Place()), time.time_ns()
        has_changed = look != (place.size, place.modified_ns)
        if has_changed:
            place = replace(place, size=look[0], modified_ns=look[1], seen_ns=now, done=False)
        # A share's clock may be wrong, so a running monitor goes by its own.
        is_settled = now - min(place.seen_ns, look[1] if once else now) >= self._table.settle * SECOND
        since, tried, told = self._failures.get(name, (time.monotonic(), None, None))
        is_overdue = once or time.monotonic() - since >= min(_PATIENCE_S, self._table.settle)
        is_due = (is_overdue and told is None) or is_settled if name in self._failures else is_settled
        if place.done or tried == (look, True) or not (has_changed or once or is_due):
            return
        try:
            for records, reached in self._read(sink, self._folder / name, place, is_settled, once):
                sink.accept(records, {name: asdict(reached)})
                self._places[name] = reached
        except InputError as error:
            reason = _explain(error)
            with_place = (
                self._places[name] if self._places.get(name, _Place()).seen_ns == place.seen_ns else place
            )
            self._places[name] = with_place
            if is_overdue and reason != told:
                is_harmless = isinstance(error, TooFewRowsError | _CutShortError)
                sink.refuse_file(name, reason, {name: asdict(with_place)}, may_hold_samples=not is_harmless)
                told = reason
            # A file that could not be opened may open later without having changed.
            is_final = is_overdue and is_settled and not isinstance(error.__cause__, OSError)
            self._failures[name] = since, (look, is_final), told
        else:
            self._failures.pop(name, None)

    def _read(
        self, sink: Sink, path: Path, place: _Place, is_settled: bool, once: bool
    ) -> Iterator[tuple[list[Record], _Place]]:
        """The sensors' new samples, each batch with the place that it reaches."""
        try:
            if not path.is_file():
                raise InputError("this is not an ordinary file", "Remove it from the folder.")
            if place.offset > place.size or (place.offset and mark_of(path, place.offset) != place.mark):
                place = replace(place, offset=0, rate=None, header=None)
            try:
                for records, place in self._strictly(sink, path, place, is_settled, once):  # noqa: B020
                    yield records, place
            except (_CutShortError, OSError):
                raise
            except Exception as refusal:  # a reader may also fail on a bad line in a way of its own
                yield from self._salvaged(sink, path, place, is_settled, refusal)
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror})", "Check its permissions.") from error
        except Exception as error:  # a reader's own failure must not stop the other files
            raise InputError(f"cannot be read ({reason_of(error)})") from None

    def _strictly(
        self, sink: Sink, path: Path, place: _Place, is_settled: bool, once: bool
    ) -> Iterator[tuple[list[Record], _Place]]:
        """As any command reads the file."""
        if place.header is not None:
            raise _AlteredError("its header has changed")
        try:
            for records, place in self._batches(path, place, is_settled, once):  # noqa: B020
                yield self._map(records), place
        except RepeatedHourError as error:
            if path.suffix.lower() != ".json" and _is_text(path) and self._table.name_time is None:
                raise
            first_pass = copy.copy(self)
            first_pass._options = {**self._options, "timezone": error.first_zone}
            for records, reached in first_pass._batches(path, place, is_settled, once):
                yield sink.settle(self._map(records), error.later_ns), reached

    def _salvaged(
        self, sink: Sink, path: Path, place: _Place, is_settled: bool, refusal: Exception
    ) -> Iterator[tuple[list[Record], _Place]]:
        """What is sound in a text file. If nothing is, the readers' reason stands."""
        if path.suffix.lower() == ".json" or not _is_text(path):
            raise refusal
        lines = last_lines(path, place.size)
        whole = bool(lines[-1].strip()) and is_whole_row(lines, is_settled=is_settled) and is_settled
        rate = place.rate or self._rate
        try:
            salvage = Salvage(
                path,
                place.offset if rate else 0,
                place.header if rate else None,
                rate,
                self._options,
                whole=whole,
            )
            for found in salvage:
                for warning in found.warnings:
                    sink.warn(f"{path.name}: {warning}")
                for stretch in found.stretches:
                    records = self._map([stretch.record])
                    rate = records[0].sample_rate_hz if records[0].samples >= _FEW_ROWS else rate
                    yield sink.settle(records, stretch.later_ns) if stretch.later_ns else records, place
        except InputError as error:
            if isinstance(refusal, _AlteredError) and place.header is None:
                yield from self._altered(path, place)
                return
            raise error if isinstance(refusal, _AlteredError | RepeatedHourError) else refusal from None
        is_done = salvage.offset >= place.size or (is_settled and not lines[-1].strip())
        mark, self._rate = mark_of(path, salvage.offset), rate
        yield (
            [],
            replace(place, offset=salvage.offset, mark=mark, rate=rate, header=salvage.header, done=is_done),
        )
        if is_settled and not is_done:
            raise _CutShortError("its last line may be cut short", "The rows before it are stored.")

    def _altered(self, path: Path, place: _Place) -> Iterator[tuple[list[Record], _Place]]:
        """The readers' version, where the rows cannot be taken apart: they may have no dates of their own."""
        found = read_appended(path, 0, **self._options)
        records = self._map(self._dated(record, path) for record in found.records)
        yield records, replace(place, offset=found.offset, mark=mark_of(path, found.offset), done=True)

    def _batches(
        self, path: Path, place: _Place, is_settled: bool, once: bool
    ) -> Iterator[tuple[list[Record], _Place]]:
        if path.suffix.lower() == ".json":
            with path.open("rb") as file:
                yield decode(file.read(MESSAGE_BYTES + 1), self._options), replace(place, done=True)
            return
        if is_settled and place.size - place.offset > _LARGE_BYTES and _is_ended_text(path, place.size):
            for piece in read_chunks(path, **self._options) if self._table.name_time is None else ():
                yield [piece], place
            if self._table.name_time is None:
                yield [], replace(place, offset=place.size, mark=mark_of(path, place.size), done=True)
                return
        records, offset = self._appended(path, place)
        if records:
            rate = records[0].sample_rate_hz if records[0].samples >= _FEW_ROWS else place.rate
            self._rate = rate or self._rate
            place = replace(place, offset=offset, mark=mark_of(path, offset), rate=rate)
        place = replace(place, done=place.offset >= place.size)
        yield records, place
        if not place.done and (is_settled or once):
            yield self._rest(path, place, is_settled)

    def _appended(self, path: Path, place: _Place) -> tuple[list[Record], int]:
        # Rows that are dated by the file's name are counted from its start.
        offset = 0 if self._table.name_time else place.offset
        if place.rate is None:  # the file has had few rows, and all of them tell the rate best
            offset = 0
        found = read_rows_after(path, offset, **self._options)
        few = not found.records or found.records[0].samples < _FEW_ROWS
        if few and offset and place.rate and not self._options.get("rate"):
            found = read_rows_after(path, offset, **self._with_rate(place.rate))
        if found.is_altered:
            raise _AlteredError("some of its rows are unsound")
        return [self._dated(record, path) for record in found.records], found.offset

    def _rest(self, path: Path, place: _Place, is_settled: bool) -> tuple[list[Record], _Place]:
        """A last row without a line end, or a file too short to have given its rate."""
        lines = last_lines(path, place.size)
        if place.offset and not lines[-1].strip() and place.offset + 4 >= place.size:
            return [], replace(place, done=True)
        if place.offset and lines[-1].strip() and not is_whole_row(lines, is_settled=is_settled):
            remedy = "The rows before it are stored, and it will be once it is complete."
            raise _CutShortError("its last line may be cut short", remedy)
        if place.offset and not lines[-1].strip() and len(lines) > _FEW_ROWS:  # whole lines that gave nothing
            raise _AlteredError("its last lines are no rows of data")
        try:
            records = read_all(path, **self._options)
        except InputError as error:
            if not (rate := place.rate or self._rate):
                raise
            try:
                records = read_all(path, **self._with_rate(rate))
            except InputError:
                raise error from error.__cause__
        if path.stat().st_size != place.size:  # what was read is not what was judged
            return [], place
        if lines[-1].strip() and not is_whole_row(lines, is_settled=is_settled):
            raise _CutShortError("its last line may be cut short", "It is read again when it changes.")
        return [self._dated(record, path) for record in records], replace(place, done=True)

    def _with_rate(self, rate: float) -> ReadOptions:
        return {**self._options, "rate": self._options.get("rate") or rate}

    def _dated(self, record: Record, path: Path) -> Record:
        pattern = self._table.name_time
        if record.start_ns is not None or pattern is None:
            return record
        try:
            moment = datetime.strptime(
                path.name.partition(".")[0] if "." not in pattern else path.name, pattern
            )
        except ValueError:
            raise InputError(
                f"its name does not fit name_time = '{pattern}'", "Correct one of them."
            ) from None
        return replace(record, start_ns=to_ns(moment, self._options.get("timezone")))


def _is_text(path: Path) -> bool:
    with path.open("rb") as file:
        return not find_format(file.read(1024))


def _is_ended_text(path: Path, size: int) -> bool:
    with path.open("rb") as file:
        head = file.read(1024)
    return not find_format(head) and b"\0" not in head and not last_lines(path, size)[-1].strip()


def _explain(error: InputError) -> str:
    """The reason without the file's path, and with a command's option as the key that it is here."""
    text = str(InputError(error.cause, error.remedy, place=error.place))
    if option := re.search(r"--([a-z-]+)", error.remedy):
        text += f" Under [[sources]], that option is the key {option[1].replace('-', '_')}."
    return " ".join(text.split())
