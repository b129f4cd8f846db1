"""What a period comes to: comfort against its limits, crossings, fatigue and the modes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shm.alerts import watches_of
from shm.config import Bridge
from shm.criteria import UNCONFIRMED, chosen_criteria, limit_for
from shm.errors import InputError
from shm.monitor import damage_factor, drift_model
from shm.report.owner.wording import MEASURES
from shm.store import Store
from shm.store.history import GREATEST, SUMMED, Columns
from shm.store.windows import SensorCrossing
from shm.times import DAY, SECOND

_YEAR_S = 365.25 * 86400
_HEAVIEST = 5


@dataclass(frozen=True)
class ComfortLimit:
    name: str
    measure: str
    value: float
    #: Otherwise it is shown for reference.
    raises_alert: bool
    is_unconfirmed: bool = False

    @property
    def label(self) -> str:
        return self.name + f", {UNCONFIRMED}" * self.is_unconfirmed


@dataclass(frozen=True)
class Comfort:
    sensor: str
    limit: ComfortLimit
    worst: float
    faulty_windows: int
    measured_s: float

    @property
    def share(self) -> float:
        return self.worst / self.limit.value

    @property
    def verdict(self) -> tuple[str, str]:
        """A tone and its words. A dead sensor reads as a still deck, so faults allow no "within"."""
        if not math.isfinite(self.share):
            return "plain", "Not measured"
        if self.share > 1:
            return "alert", "Exceeded"
        return ("attention", "Sensor had faults") if self.faulty_windows else ("normal", "Within")


@dataclass(frozen=True)
class Fatigue:
    sensor: str
    cycles: float
    effective_range: float
    max_range: float
    measured_s: float
    #: Miner's sum, or NaN without a detail category.
    damage: float

    @property
    def damage_per_year(self) -> float:
        return self.damage / self.measured_s * _YEAR_S if self.measured_s else math.nan

    @property
    def life_years(self) -> float:
        """Of a new detail under this traffic. NaN without a detail category."""
        return 1 / self.damage_per_year if self.damage_per_year else math.inf


@dataclass(frozen=True)
class LatestMode:
    """`frequency_hz` is its recent level, which is corrected for temperature if there is a `change`."""

    label: str
    seen_ns: int
    frequency_hz: float
    baseline_hz: float
    change: float
    damping_ratio: float


def comfort_limits(bridge: Bridge, sensor: str) -> list[ComfortLimit]:
    """The alert rules' limits, and the criteria that `[assess]` names. With neither, the usual criterion."""
    if bridge.sensors[sensor].quantity != "acceleration":
        return []
    # A rule holds the weighted rms of each second against its limit, and the greatest of those is the MTVV.
    limits = [
        ComfortLimit(
            watch.rule,
            watch.measure.replace("weighted_rms", "mtvv"),
            watch.limit,
            raises_alert=True,
            is_unconfirmed=watch.is_unconfirmed,
        )
        for watch in watches_of(bridge)
        if watch.sensor == sensor and watch.measure in MEASURES and watch.limit
    ]
    criteria = chosen_criteria(settings=bridge.assess)
    for name in bridge.assess.comfort or ([] if limits else list(criteria)[:1]):
        try:
            limit = limit_for(name, bridge.sensors[sensor].direction, settings=bridge.assess)
        except InputError:  # it has no single limit for this direction
            continue
        if not any((known.measure, known.value) == (limit.measure, limit.value) for known in limits):
            criterion = criteria[name]
            is_unconfirmed = criterion.is_unconfirmed(bridge.sensors[sensor].direction)
            limits.append(ComfortLimit(criterion.title, limit.measure, limit.value, False, is_unconfirmed))
    return limits


def _total(columns: Columns) -> dict[str, float]:
    totals = {key: float(np.nansum(columns[key])) for key in SUMMED}
    totals |= {key: float(np.fmax.reduce(columns[key], initial=math.nan)) for key in GREATEST}
    factors = float(np.nansum(columns["impact_mean"] * columns["impact_factors"]))
    return totals | {
        "impact_mean": factors / totals["impact_factors"] if totals["impact_factors"] else math.nan
    }


class PeriodSummary:
    def __init__(self, bridge: Bridge, store: Store, start_ns: int, end_ns: int) -> None:
        self._bridge, self._store, self.start_ns, self.end_ns = bridge, store, start_ns, end_ns

    def windows_of(self, name: str) -> Columns:
        """A sensor's results, merged as far as they can be."""
        return self._store.history.sensor(name, self.start_ns, self.end_ns, points=1)

    @cached_property
    def totals(self) -> dict[str, dict[str, float]]:
        """For each sensor, the sums and the greatest values among `History.sensor`'s columns."""
        stored = self._store.waveforms.sensors()
        return {name: _total(self.windows_of(name)) for name in self._bridge.sensors if name in stored}

    @cached_property
    def comfort(self) -> list[Comfort]:
        """Alerts count too: they are raised at once, before their window has been analysed."""
        start, end, log = self.start_ns, self.end_ns, self._store.alerts
        earlier = [alert for alert in log.open() if alert.start_ns < start <= alert.last_ns]
        alerted: dict[tuple[str, str | None], float] = {}
        for alert in (*earlier, *log.between(start, end)):
            if alert.kind == "comfort" and alert.value is not None:
                key = alert.rule, alert.sensor
                alerted[key] = max(alert.value, alerted.get(key, 0.0))
        rows = []
        for name, totals in self.totals.items():
            for limit in comfort_limits(self._bridge, name):
                worst = np.fmax(
                    totals.get(limit.measure, math.nan), alerted.get((limit.name, name), math.nan)
                )
                rows.append(Comfort(name, limit, float(worst), int(totals["faulty"]), totals["measured_s"]))
        return rows

    @cached_property
    def crossings(self) -> dict[str, dict[str, float]]:
        return {name: totals for name, totals in self.totals.items() if totals["crossings"]}

    def crossings_a_day(self, name: str) -> float:
        """Counts alone would show a longer outage as less traffic."""
        totals = self.crossings[name]
        return totals["crossings"] / totals["measured_s"] * DAY / SECOND

    @cached_property
    def peaks(self) -> dict[str, float]:
        """Each sensor's greatest peak in a crossing."""
        return {
            name: max((c.peak for c in self._heaviest_at(name, 1)), default=math.nan)
            for name in self.crossings
        }

    @cached_property
    def heaviest(self) -> list[SensorCrossing]:
        """At the strain gauge with the greatest peak, or without one, at a sensor of another kind."""
        quantities = {name: self._bridge.sensors[name].quantity for name in self.crossings}
        kind = "strain" if "strain" in quantities.values() else next(iter(quantities.values()), None)
        alike = [name for name in quantities if quantities[name] == kind and math.isfinite(self.peaks[name])]
        return self._heaviest_at(max(alike, key=self.peaks.__getitem__), _HEAVIEST) if alike else []

    def _heaviest_at(self, name: str, most: int) -> list[SensorCrossing]:
        found = self._store.history.crossings(name, self.start_ns, self.end_ns, most=most, heaviest=True)
        rows = zip(*(column.tolist() for column in found.values()), strict=True)
        return [SensorCrossing(name, *row) for row in rows][::-1]

    @cached_property
    def mode_histories(self) -> dict[str, Columns]:
        return self._store.history.modes(self.start_ns, self.end_ns)

    @cached_property
    def fatigue(self) -> list[Fatigue]:
        return [
            Fatigue(
                name,
                totals["cycles"],
                (totals["cubed_sum"] / totals["cycles"]) ** (1 / 3),
                totals["max_range"],
                totals["measured_s"],
                totals["cubed_sum"] * (damage_factor(self._bridge, name) or math.nan),
            )
            for name, totals in self.totals.items()
            if totals["cycles"]
        ]

    @cached_property
    def modes(self) -> list[LatestMode]:
        """Each mode that was seen in the period's final day of results, by rising frequency."""
        history, model = self._store.history, drift_model(self._store)
        window = history.window(self.end_ns - 1)
        if window is None:
            return []
        modes = []
        for label, columns in history.modes(max(self.start_ns, window.end_ns - DAY), self.end_ns).items():
            hertz, is_corrected = history.mode_level(label, self.end_ns)
            baseline = model.reference_hz.get(label, math.nan) if model else math.nan
            change = hertz / baseline - 1 if is_corrected else math.nan
            damping = float(np.median(columns["damping_ratio"]))
            modes.append(LatestMode(label, int(columns["start_ns"][-1]), hertz, baseline, change, damping))
        return sorted(modes, key=lambda mode: mode.frequency_hz)
