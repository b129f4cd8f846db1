"""Several gauges' readings at one instant of a crawl."""

from collections.abc import Iterable, Sequence

import numpy as np

from shm.crossings import settings
from shm.crossings.results import RunImpact
from shm.records import Floats


def usable(runs: Iterable[RunImpact]) -> list[RunImpact]:
    return [run for run in runs if not run.flagged and run.passage.timing is not None]


def crawls_with(runs: Iterable[RunImpact], names: Iterable[str]) -> list[RunImpact]:
    """The crawls in which all of these gauges can be believed."""
    return [run for run in usable(runs) if run.crawl and set(names) <= set(run.passage.record.names)]


def at_peak(run: RunImpact, names: Sequence[str], weights: Floats) -> Floats:
    """The readings, with their signs, when their weighted sum is greatest."""
    record = run.passage.record
    values = record.select(names).to_array()[run.passage.window]
    top = int(np.abs(values @ weights).argmax())
    reach = min(
        round(settings.INSTANT_S * record.sample_rate_hz / 2), len(values) // settings.INSTANT_PARTS // 2
    )
    return values[max(top - reach, 0) : top + reach + 1].mean(axis=0)
