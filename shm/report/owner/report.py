"""The owner's report: one page on a period of monitoring, against the period before."""

import math
import re
import time
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from shm.config import Bridge
from shm.errors import InputError
from shm.files import write_text
from shm.monitor.baseline import describe_baseline
from shm.notebook import Result, Tables, table_of
from shm.report.owner import sketches, wording
from shm.report.owner.review import ENOUGH_SEEN, STATES, Incident, Review, seen_percent
from shm.report.templating import escaping_environment
from shm.store import Store, open_store
from shm.times import DAY, LATEST, iso, moment_of, to_ns

_MOST_INCIDENTS, _MOST_ACTIONS = 20, 5
_USUAL_LENGTH_NS = 30 * DAY

Moment = datetime | str | None


@dataclass(frozen=True)
class OwnerReport(Result, figures="figures.monitoring.owner_plates"):
    """`state` is alert, unmonitored, attention or normal. `figures` and `previous` are in SI."""

    state: str
    figures: dict[str, Any]
    previous: dict[str, Any]
    html: str
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return self.figures | {"previous": self.previous}

    def _headline(self) -> str:
        return f"{self.state}, from {self.figures['start']} to {self.figures['end']}"

    def _tables(self) -> Tables:
        names = ("comfort", "alerts", "modes", "crossings", "fatigue")
        return {name: partial(table_of, self.figures[name]) for name in names}


def write_owner_report(
    bridge: Bridge,
    path: str | PathLike[str],
    *,
    since: Moment = None,
    until: Moment = None,
    month: str | None = None,
    units: str = "si",
) -> OwnerReport:
    """Write one offline page on a `month` such as "2026-05", or on the time from `since` up to `until`.

    By default it is on the month of the newest sample. The monitor may be running.
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(
            "the report is a web page", "End the name in .html; a browser prints it to PDF.", file=path
        )
    with open_store(bridge) as store:
        report = make_report(bridge, store, since=since, until=until, month=month, units=units)
    write_text(path, report.html)
    return report


def make_report(
    bridge: Bridge, store: Store, *, since: Moment, until: Moment, month: str | None, units: str
) -> OwnerReport:
    words = wording.Wording(bridge, units)
    with store.database.reading():
        stored = store.waveforms.sensors().keys() & bridge.sensors.keys()
        newest = max(
            (store.waveforms.last_before(name, time.time_ns() + DAY) or 0 for name in stored), default=0
        )
        start, end = _period(bridge, newest, since, until, month)
        name = _month_name(bridge, start, end)
        earlier = _month_around(bridge, start - 1)[0] if name else max(2 * start - end, -DAY)
        now, before = Review(bridge, store, start, end), Review(bridge, store, earlier, start)
        warnings = []
        if waiting := sum(start <= window.start_ns < end for window in store.windows.pending()):
            warnings.append(
                f"Not yet analysed, and counted as missing: {wording.counted(waiting, 'window')}."
            )
        if not (since or until or month) and end < time.time_ns() - DAY:
            warnings.append(f"The last sample is from {words.time(newest)}. Nothing has been measured since.")
        environment = escaping_environment("shm.report")
        environment.filters |= wording.FILTERS | {"seen": seen_percent}
        environment.tests["finite"] = math.isfinite
        ranked = sorted(
            now.incidents, key=lambda i: (not i.is_open, not i.is_structural, -(i.worst.ratio or 0))
        )
        html = environment.get_template("owner.html").render(
            bridge=bridge,
            words=words,
            month=name,
            now=now,
            before=before,
            incidents=sorted(ranked[:_MOST_INCIDENTS], key=lambda incident: incident.start_ns),
            actions=_actions(now, ranked),
            comfort_sketch=sketches.comfort_sketch(now, words),
            change_sketch=sketches.change_sketch(now, words),
            frame=sketches,
            baseline=describe_baseline(bridge, store, words.time),
            warnings=warnings,
            written_ns=time.time_ns(),
            STATES=STATES,
            MEASURES=wording.MEASURES,
            ENOUGH_SEEN=ENOUGH_SEEN,
        )
        return OwnerReport(now.state, now.to_dict(), before.to_dict(), html, tuple(warnings))


def _actions(review: Review, ranked: list[Incident]) -> list[tuple[str, str]]:
    """Each a subject, and what to do about it."""
    actions = list(dict.fromkeys((i.worst.rule, i.worst.action) for i in ranked))[:_MOST_ACTIONS]
    if min(review.seen.values(), default=0) < ENOUGH_SEEN:
        advice = "Find out why data are missing or faulty. An exceedance may have been missed."
        actions.append(("Missing data", advice))
    return actions


def _period(
    bridge: Bridge, newest_ns: int, since: Moment, until: Moment, month: str | None
) -> tuple[int, int]:
    """It ends no later than now, or the newest sample: time that has not passed is no blindness."""
    latest = max(time.time_ns(), newest_ns + 1)
    if month is not None and (since or until):
        raise InputError("the period is given twice", "Give either --month, or --since and --until.")
    if month is not None:
        if not re.fullmatch(r"(19[7-9]|20\d)\d-(0[1-9]|1[0-2])", month):
            raise InputError(f"'{month}' is not a month", "Write it as 2026-05.")
        start, end = _month_around(bridge, to_ns(f"{month}-15"))
    elif since or until:
        end = min(to_ns(until, bridge.timezone), LATEST) if until else latest
        start = to_ns(since, bridge.timezone) if since else min(end, latest) - _USUAL_LENGTH_NS
    else:
        start, end = _month_around(bridge, newest_ns or latest)
    if start >= end:
        raise InputError("the period ends before it starts", "Give --until after --since.")
    if not 0 <= start < latest:
        raise InputError(
            f"the period starts at {iso(start)}, before 1970 or in the future", "Check the year."
        )
    return start, min(end, latest)


def _month_around(bridge: Bridge, time_ns: int) -> tuple[int, int]:
    first = moment_of(time_ns, bridge.timezone).replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    return to_ns(first), to_ns((first + timedelta(days=32)).replace(day=1))


def _month_name(bridge: Bridge, start_ns: int, end_ns: int) -> str | None:
    """If the period is a whole calendar month."""
    is_month = _month_around(bridge, start_ns) == (start_ns, end_ns)
    return f"{moment_of(start_ns, bridge.timezone):%B %Y}" if is_month else None
