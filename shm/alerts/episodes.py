"""From readings to alerts. An episode is a stretch of the data's own time: repeated data add none."""

import hashlib
import json
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from shm.alerts.incidents import Incidents
from shm.alerts.rules import Watch
from shm.records import Floats
from shm.store import Alert, Store
from shm.store.series import Times
from shm.times import SECOND

#: The same samples, judged again, place the ends of an episode no further apart than this.
_SAME_EDGE_NS = 5 * SECOND


def alert_id(*identity: object) -> str:
    """The same episode has the same id in every process and every copy of the store."""
    return hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class _Run:
    """Readings near or over a limit, with no pause as long as the rule's hold."""

    first_ns: int
    last_ns: int
    #: Of the first reading over the limit, if there is one.
    start_ns: int | None
    worst_ns: int
    value: float | None


def _runs(watch: Watch, times_ns: Times, levels: Floats) -> Iterator[_Run]:
    excess = watch.excess(levels)
    near = np.flatnonzero(excess > -watch.hysteresis)
    breaks = np.flatnonzero(np.diff(times_ns[near]) > watch.hold_ns) + 1
    for run in np.split(near, breaks) if len(near) else ():
        worst, over = run[excess[run].argmax()], run[excess[run] > 0]
        yield _Run(
            int(times_ns[run[0]]),
            int(times_ns[run[-1]]),
            int(times_ns[over[0]]) if len(over) else None,
            int(times_ns[worst]),
            None if watch.limit is None else float(levels[worst]),
        )


class Episodes:
    """It keeps nothing in memory, so a transaction that fails leaves nothing to undo."""

    def __init__(self, store: Store, bridge_name: str) -> None:
        self._store, self._log, self._bridge_name = store, store.alerts, bridge_name
        self._incidents = Incidents(store)

    def observe(self, watch: Watch, times_ns: Times, levels: Floats, detail: str | None = None) -> None:
        """Compare readings with a watch's limit, or zero if it has none. NaN is no evidence either way."""
        with self._store.database.writing():
            for run in _runs(watch, times_ns, levels):
                self._join(watch, run, detail)
            for alert in self._open_of(watch):
                if len(times_ns) and (due := self.due_to_clear(watch, alert, int(times_ns.max()))):
                    later = times_ns[(times_ns >= due) & ~np.isnan(levels)]
                    if len(later):
                        self.clear(alert, max(int(later[0]), alert.last_ns))

    def observe_misdated(
        self, watch: Watch, times_ns: Times, levels: Floats, episode: Alert | None, anchor_ns: int
    ) -> Alert | None:
        """As `observe`, for readings whose times are right only among themselves.

        They clear nothing, and join no episode but `episode`, which the call before returned: an alert in the
        log with the same stamps is of other motion.
        """
        for run in _runs(watch, times_ns, levels):
            if episode and run.first_ns <= episode.last_ns + watch.hold_ns:
                episode = self._extend(watch, self._log.get(episode.id), run, None)
            elif run.start_ns is not None:
                episode = self._raise(watch, run, None, unique_ns=time.time_ns(), anchor_ns=anchor_ns)
        return episode

    def hold(self, watch: Watch, first_ns: int, last_ns: int, detail: str) -> None:
        """A fault held throughout a stretch."""
        with self._store.database.writing():
            self._join(watch, _Run(first_ns, last_ns, first_ns, first_ns, None), detail)

    def tell_of_gap(self, watch: Watch, start_ns: int, end_ns: int) -> None:
        """A silence that is over, unless an alert has told of it."""
        with self._store.database.writing():
            known = self._log.between(start_ns - _SAME_EDGE_NS, end_ns)
            if not any(
                alert.sensor == watch.sensor and alert.kind in ("silence", "fault") for alert in known
            ):
                run = _Run(start_ns, end_ns, start_ns, end_ns, (end_ns - start_ns) / SECOND)
                self.clear(self._raise(watch, run, None), end_ns)

    def due_to_clear(self, watch: Watch, alert: Alert, by_ns: int | None = None) -> int | None:
        """When the rule's hold had passed since the alert last held. A stamp alone does not show that."""
        since = alert.last_ns if alert.anchor_ns is None else alert.anchor_ns
        if watch.sensor is None or (by_ns is not None and by_ns < since + watch.hold_ns):
            return None
        return self._store.waveforms.time_after(watch.sensor, since, watch.hold_ns)

    def _open_of(self, watch: Watch) -> list[Alert]:
        return [alert for alert in self._log.open_of(watch.rule, watch.sensor) if alert.kind == watch.kind]

    def _join(self, watch: Watch, run: _Run, detail: str | None) -> None:
        """Add a run to the episode that it touches, or raise a new one."""
        alert = self._log.first_from(watch.rule, watch.kind, watch.sensor, run.first_ns - watch.hold_ns)
        if alert and alert.start_ns <= run.last_ns + watch.hold_ns:
            self._extend(watch, alert, run, detail)
        elif run.start_ns is not None:
            self._raise(watch, run, detail)

    def _extend(self, watch: Watch, alert: Alert, run: _Run, detail: str | None) -> Alert:
        worse = min if watch.measure == "below" else max
        last = max(alert.last_ns, run.last_ns)
        extended = replace(
            alert,
            start_ns=min(alert.start_ns, run.start_ns or alert.start_ns),
            last_ns=last,
            cleared_ns=alert.cleared_ns and max(alert.cleared_ns, last),
            value=worse((level for level in (alert.value, run.value) if level is not None), default=None),
            detail=detail or alert.detail,
        )
        if extended != alert:
            self._log.save(extended)
        if extended.value != alert.value:
            self._incidents.follow(extended, run.worst_ns)
        # The owner has heard that it was over, so motion that late samples add to it is news.
        is_beyond = not alert.start_ns - _SAME_EDGE_NS <= run.worst_ns <= alert.last_ns + _SAME_EDGE_NS
        if alert.cleared_ns and run.start_ns and is_beyond and watch.kind in ("comfort", "threshold"):
            self._store.outbox.queue("extended", alert.id, alert.rule)
        return extended

    def follow(
        self,
        watch: Watch,
        time_ns: int,
        is_on: bool,
        value: float | None = None,
        detail: str | None = None,
        *,
        start_ns: int | None = None,
    ) -> None:
        """Follow a condition that has its own hysteresis. What the log already covers is not judged again."""
        with self._store.database.writing():
            if self._log.first_from(watch.rule, watch.kind, watch.sensor, time_ns + 1):
                return
            open_alerts = self._open_of(watch)
            for alert in open_alerts:
                if is_on:
                    worst = max((level for level in (alert.value, value) if level is not None), default=None)
                    self._log.save(
                        replace(alert, last_ns=time_ns, value=worst, detail=detail or alert.detail)
                    )
                elif time_ns > alert.last_ns:
                    self.clear(alert, time_ns)
            if (
                is_on
                and not open_alerts
                and not self._log.first_from(watch.rule, watch.kind, watch.sensor, time_ns)
            ):
                start = start_ns or time_ns
                self._raise(watch, _Run(start, time_ns, start, time_ns, value), detail, unique_ns=time_ns)

    def clear(self, alert: Alert, time_ns: int) -> None:
        with self._store.database.writing():
            self._incidents.close(replace(alert, cleared_ns=time_ns))

    def _raise(
        self,
        watch: Watch,
        run: _Run,
        detail: str | None,
        *,
        unique_ns: int | None = None,
        anchor_ns: int | None = None,
    ) -> Alert:
        assert run.start_ns is not None
        noticed = unique_ns or run.start_ns
        alert = Alert(
            id=alert_id(self._bridge_name, watch.rule, watch.kind, watch.sensor, noticed),
            rule=watch.rule,
            kind=watch.kind,
            sensor=watch.sensor,
            start_ns=run.start_ns,
            last_ns=run.last_ns,
            value=run.value,
            limit=watch.limit,
            unit=watch.unit,
            detail=detail or watch.marked(watch.measure),
            raised_ns=time.time_ns(),
            noticed_ns=noticed,
            anchor_ns=anchor_ns,
        )
        return self._incidents.open(alert)
