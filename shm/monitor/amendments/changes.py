"""Correcting a store by hand: removing bad samples, moving them in time, and accepting a changed sensor."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from shm.alerts.health import Health
from shm.config import Bridge
from shm.errors import InputError
from shm.monitor.amendments.removal import remove_samples
from shm.monitor.recorder import Recorder
from shm.notebook import Result, Tables, by_name, counted
from shm.records import Channel, Record
from shm.store import Store, open_store, own_store
from shm.store.series import Series
from shm.times import LATEST, SECOND, bounds, even_runs, iso, to_ns
from shm.units import to_si

#: Samples that are moved are held in memory, and stored in one transaction.
_MOST_MOVED = 50_000_000


@dataclass(frozen=True)
class Amendment(Result):
    """`samples` counts, for each sensor, those that were removed or moved, or that would be."""

    samples: dict[str, int]
    is_done: bool
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, object]:
        return {"samples": self.samples, "done": self.is_done}

    def _headline(self) -> str:
        return counted(sum(self.samples.values()), "sample") + (
            ", done" if self.is_done else ", not yet confirmed"
        )

    def _tables(self) -> Tables:
        return {
            "sensors": lambda: by_name({name: {"samples": n} for name, n in self.samples.items()}, "sensor")
        }


def amend(
    bridge: Bridge,
    *,
    remove: bool = False,
    shift: float | str | None = None,
    relearn: bool = False,
    start: datetime | str | None = None,
    end: datetime | str | None = None,
    sensors: Sequence[str] | None = None,
    quarantined: bool = False,
    confirm: bool = False,
) -> Amendment:
    """Remove the samples stamped from `start` up to `end`, `shift` them in time, or `relearn` sensors' pasts.

    With `quarantined` it acts on the samples that are kept apart for their times, and otherwise on the
    waveforms. Nothing is changed without `confirm`. The monitor must be stopped. Each change is one
    transaction, and the monitor then analyses its windows again.
    """
    if remove + (shift is not None) + relearn != 1:
        raise InputError("exactly one thing to do is needed", "Give --remove, --shift or --relearn.")
    if not (relearn or quarantined) and (start is None or end is None):
        raise InputError("the range is open, so it could take all the data", "Give both --start and --end.")
    first, stop = bounds(*(None if edge is None else to_ns(edge, bridge.timezone) for edge in (start, end)))
    if stop <= first:
        raise InputError("the range ends before it starts", "Exchange --start and --end.")
    shift_ns = None if shift is None else _shift_ns(shift)
    with open_store(bridge) as store:
        names = list(dict.fromkeys(sensors or bridge.sensors))
        counts = {name: _count(store, name, first, stop, quarantined) * (not relearn) for name in names}
    if shift_ns is not None and sum(counts.values()) > _MOST_MOVED:
        cause = f"{sum(counts.values()):,} samples are over the limit of {_MOST_MOVED:,} for one move"
        raise InputError(cause, "Move one sensor, or a shorter range, at a time.")
    if not (relearn or any(counts.values())):
        remedy = "`shm status` shows what is stored, and `shm export --what conflicts` what is in quarantine."
        raise InputError("there are no samples in that range", remedy)
    if not confirm:
        return Amendment(counts, False, ("Nothing was changed. Add --confirm to do it.",))
    with own_store(bridge) as store:
        store.archive.seal()
        try:
            with store.database.writing():
                if relearn:
                    _relearn(bridge, store, names)
                else:
                    _change(bridge, store, names, (first, stop), shift_ns, quarantined)
        finally:
            store.archive.sweep()
    return Amendment(counts, True)


def _shift_ns(shift: float | str) -> int:
    seconds = to_si(shift, "s")
    if not abs(seconds) < LATEST / SECOND:
        raise InputError(
            f"samples cannot be moved by {shift}", 'Give a time such as "-1 h".', place="--shift"
        )
    return round(seconds * 1e6) * 1000


def _count(store: Store, name: str, start: int, end: int, quarantined: bool) -> int:
    number = store.waveforms.number_of(name)
    if quarantined:
        return sum(len(series) for _, series in store.quarantine.between(number, start, end))
    count, block = 0, 3600 * SECOND
    while (first := store.waveforms.next_sample([name], start)) is not None and first < end:
        start = min(first + block, end)
        count += len(store.waveforms.series(name, first, start))
    return count


def _relearn(bridge: Bridge, store: Store, names: list[str]) -> None:
    health = Health(bridge, store)
    for name in set(names) & bridge.sensors.keys():
        health.relearn(name, is_vouched_for=True)
    health.save()


def _change(
    bridge: Bridge,
    store: Store,
    names: list[str],
    span: tuple[int, int],
    shift_ns: int | None,
    quarantined: bool,
) -> None:
    taken: dict[str, list[Series]] = {}
    for name in names:
        if quarantined:
            taken[name] = store.quarantine.take(store.waveforms.number_of(name), *span)
        else:
            taken[name] = store.waveforms.series_by_rate([name], *span)[name] if shift_ns is not None else []
            remove_samples(store, name, *span)
    if not quarantined:
        Recorder(bridge, store).withdraw(*span)
    if shift_ns is None:
        return
    stored = store.waveforms.sensors()
    for name, parts in taken.items():
        for series in parts:
            _store_again(
                store, name, stored[name].quantity, replace(series, times_ns=series.times_ns + shift_ns)
            )


def _store_again(store: Store, name: str, quantity: str, series: Series) -> None:
    for first, stop in even_runs(series.times_ns, series.rate_hz):
        channel = Channel(name, series.values[first:stop], quantity)
        for piece in store.add(Record((channel,), series.rate_hz, int(series.times_ns[first]))):
            if piece.is_misdated:
                cause = f"moved to {iso(piece.first_ns)}, samples of {name} would lie on others"
                raise InputError(cause, "Nothing was changed. Check the shift, or move the others first.")
