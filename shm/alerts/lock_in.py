"""Warnings of lock-in. They are judged from the store alone, so a restart or a late file changes none."""

from collections.abc import Iterator, Sequence

import numpy as np

from shm.alerts.episodes import Episodes
from shm.alerts.rules import Watch
from shm.alerts.sway import PAST_S, STEP_S, Sway, sway_of
from shm.assess.readings import PLAUSIBLE
from shm.store import Store, StoreError
from shm.store.journal import Piece
from shm.times import SECOND

_STEP_NS = STEP_S * SECOND


def sways_at(store: Store, watch: Watch, times_ns: Sequence[int]) -> Iterator[tuple[int, Sway]]:
    """At those of the rising times that have samples just before them."""
    assert watch.sensor is not None
    try:
        found = store.waveforms.series_by_rate(
            [watch.sensor], times_ns[0] - PAST_S * SECOND, times_ns[-1] + 1
        )
    except StoreError:  # a lost file must not keep new samples out
        return
    series = max(found[watch.sensor], key=lambda each: each.times_ns[-1:].tolist(), default=None)
    if not series:
        return
    values, rate, (least, most) = series.on_grid(), series.rate_hz, PLAUSIBLE["acceleration"]
    values[(values < least) | (values > most)] = np.nan
    for time_ns in times_ns:
        # By the sample before each time, since the stated rate may not be quite the true one.
        last_ns = int(series.times_ns[max(int(np.searchsorted(series.times_ns, time_ns, "right")) - 1, 0)])
        stop = round((last_ns - int(series.times_ns[0])) * rate / SECOND) + 1
        if 0 <= time_ns - last_ns < _STEP_NS and (
            sway := sway_of(values[max(stop - round(PAST_S * rate), 0) : stop], rate, watch.damping)
        ):
            yield time_ns, sway


def judge_lock_in(store: Store, episodes: Episodes, watch: Watch, piece: Piece) -> None:
    """Only a build-up opens an episode. Any sway keeps it open, since a full lock-in grows no more."""
    after_ns = piece.first_ns - round(SECOND / piece.rate_hz)
    times_ns = range((after_ns // _STEP_NS + 1) * _STEP_NS, piece.last_ns + 1, _STEP_NS)
    if not times_ns:
        return
    assert watch.limit is not None
    is_open = bool(store.alerts.open_of(watch.rule, watch.sensor))
    for time_ns, sway in sways_at(store, watch, times_ns):
        if is_open or (sway.is_building_up and sway.amplitude > watch.limit):
            detail = watch.marked(f"sway at {sway.frequency_hz:.2f} Hz") if sway.is_building_up else None
            episodes.observe(watch, np.array([time_ns]), np.array([sway.amplitude]), detail)
            is_open = bool(store.alerts.open_of(watch.rule, watch.sensor))
