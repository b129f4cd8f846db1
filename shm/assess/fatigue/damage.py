"""Fatigue damage and life of a steel detail, from strain or stress."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from shm.assess.channels import check_positive, pieces_of
from shm.assess.codes.darjani import ringing_damage
from shm.assess.fatigue.cycles import Cycles, RainflowMeter
from shm.assess.readings import Readings
from shm.config.assessment import STEEL_MODULUS, check_modulus
from shm.errors import InputError, suggest
from shm.notebook import Result, Tables, by_name, cells, table_of
from shm.readers.memory import Data
from shm.readers.options import ReadOptions
from shm.records import Floats
from shm.signals.faults.spikes import SpikeFilter
from shm.units import optional_si, to_si

if TYPE_CHECKING:
    from shm.config import Bridge

DAYS_A_YEAR = 365
SOURCE = "AASHTO LRFD detail categories, from Darjani (2013), Table 5.1"
_KSI = 6.894757293168e6
_DAY_S = 86_400
#: In Pa. A greater spike is removed as a sensor fault.
_SMALLEST_SPIKE = 2e6
#: At a lower rate an axle's real pulse can be as narrow as a spike.
_SPIKES_FROM_HZ = 50
#: Below this rate a passing vehicle's peak is often missed.
_TRAFFIC_FROM_HZ = 10
#: Fewer readings may lie evenly apart by chance.
_LEAST_SLOW_READINGS = 10
_SLICE = 1 << 16


@dataclass(frozen=True)
class Detail:
    """It lasts `constant / range^3` cycles, and for ever if no range passes `threshold`. In Pa."""

    constant: float
    threshold: float


DETAILS: Mapping[str, Detail] = {
    name: Detail(constant * 1e8 * _KSI**3, threshold * _KSI)
    for name, constant, threshold in (
        ("A", 250.0, 24.0),
        ("B", 120.0, 16.0),
        ("B'", 61.0, 12.0),
        ("C", 44.0, 10.0),
        ("C'", 44.0, 12.0),
        ("D", 22.0, 7.0),
        ("E", 11.0, 4.5),
        ("E'", 3.9, 2.6),
        ("A325", 17.1, 31.0),
        ("A490", 31.5, 38.0),
    )
}


def stress_per_unit(bridge: "Bridge", quantity: str) -> float | None:
    """What turns a reading into stress. None for other quantities, or if no key gives a modulus."""
    if quantity != "strain":
        return 1.0 if quantity == "stress" else None
    from shm.bridges import type_of

    return bridge.assess.gauge_modulus(type_of(bridge).modulus if bridge.structure else None)


@dataclass(frozen=True)
class Life:
    """Miner's sum of the record, with every cycle counted, and the years in which it would reach one.

    `below_threshold` says that no range reached the detail's threshold: under such loading it does not crack.
    """

    damage: float
    life_years: float
    threshold: float
    below_threshold: bool


@dataclass(frozen=True)
class RingingDamage:
    """Darjani's extra cycles of the main range for each truck, and the share of the life that they leave."""

    extra_cycles: float
    life_factor: float
    #: Counting only the ringing above the detail's threshold. None without a category.
    extra_cycles_above_threshold: float | None


@dataclass(frozen=True)
class ChannelFatigue:
    """Stresses are in Pa. `ranges`, to three digits, and `counts` are the spectrum; sums use exact ranges."""

    measured_s: float
    duration_s: float
    cycles: float
    max_range: float
    #: The constant range that does the same damage in as many cycles.
    effective_range: float
    #: The cycles of `max_range` that do the same damage.
    equivalent_cycles: float
    #: For the chosen category; None without one.
    damage: float | None
    life_years: float | None
    categories: dict[str, Life]
    ringing: RingingDamage | None
    spikes: int
    ranges: tuple[float, ...] = field(repr=False)
    counts: tuple[float, ...] = field(repr=False)


@dataclass(frozen=True)
class FatigueResult(Result, figures="figures.assess.fatigue_plates"):
    channels: dict[str, ChannelFatigue]
    category: str | None
    modulus: float
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"source": SOURCE}

    def _headline(self) -> str:
        name, worst = max(self.channels.items(), key=lambda item: item[1].max_range)
        lives = [each.life_years for each in self.channels.values() if each.life_years is not None]
        life = f"; the least life is {min(lives):.3g} years in category {self.category}" if lives else ""
        return f"the greatest stress range is {worst.max_range / 1e6:.3g} MPa, at {name}{life}"

    def _tables(self) -> Tables:
        named = self.channels.items()
        return {
            "channels": lambda: by_name(self.channels, "channel", without=("categories",)),
            "categories": lambda: table_of(
                {"channel": name, "category": category, **cells(life)}
                for name, channel in named
                for category, life in channel.categories.items()
            ),
            "spectrum": lambda: table_of(
                {"channel": name, "range": size, "count": count}
                for name, channel in named
                for size, count in zip(channel.ranges, channel.counts, strict=True)
            ),
        }


def assess_fatigue(
    data: "Data | Iterable[Data]",
    *,
    category: str | None = None,
    modulus: float | str | None = None,
    gate: float | str = 0.0,
    trucks_per_day: float | None = None,
    crossings: int | None = None,
    ringing_ratio: float | None = None,
    damping_ratio: float | None = None,
    **options: Unpack[ReadOptions],
) -> FatigueResult:
    """Count the cycles of each strain or stress channel of a record, or of its consecutive pieces.

    The life supposes that the measured time repeats; or, with `trucks_per_day`, that the record's
    `crossings` do. Without `category` it is given for every category. `modulus` is steel's by default.
    Ranges below `gate`, in Pa, are dropped. `ringing_ratio` and `damping_ratio` add Darjani's estimate.
    Gaps do not count as measured time, and a slow channel in a faster table is timed by its own rate.

    `data` may also be a path, a DataFrame or an ObsPy stream, with the `options` of `read`.
    """
    modulus, gate = optional_si(modulus, "Pa"), to_si(gate, "Pa")
    check_positive(
        modulus=modulus, trucks_per_day=trucks_per_day, crossings=crossings, ringing_ratio=ringing_ratio
    )
    category = _known_category(category)
    check_modulus(modulus)
    if (trucks_per_day is None) != (crossings is None):
        remedy = "Give both --trucks-per-day and --crossings, the number of trucks in the record."
        raise InputError("a life from traffic needs the daily and the recorded trucks", remedy)
    if (ringing_ratio is None) != (damping_ratio is None):
        raise InputError("Darjani's estimate needs two ratios", "Give both --ringing-ratio and --damping.")
    if damping_ratio is not None and not 0 < damping_ratio < 1:
        raise InputError(f"the damping ratio is {damping_ratio:g}", 'Give one such as 0.02, or "2 %".')

    warnings: list[str] = []
    counters: dict[str, _Counter] = {}
    has_strain = False
    for piece in pieces_of(data, ("strain", "stress"), "microstrain", warnings, **options):
        for channel in piece.channels:
            if channel.name not in counters:
                counters[channel.name] = _Counter(piece.sample_rate_hz, gate)
            has_strain |= channel.quantity == "strain"
            scale = (modulus or STEEL_MODULUS) if channel.quantity == "strain" else 1.0
            for start in range(0, piece.samples, _SLICE):
                counters[channel.name].push(scale * channel.values[start : start + _SLICE])

    days = crossings / trucks_per_day if crossings and trucks_per_day else None
    channels = {}
    for name, counter in counters.items():
        counter.finish()
        ringing = None
        if ringing_ratio and damping_ratio:
            ringing = estimate_ringing(ringing_ratio, damping_ratio, category, counter.max_range)
        channels[name] = counter.summary(category, days, ringing)
        warnings += [f"{name}: {doubt}" for doubt in (*_doubts(channels[name]), *counter.doubts())]
    if has_strain and modulus is None:
        warnings.append("Strain is turned into stress with steel's modulus, 200 GPa. --modulus changes it.")
    if days is None and max(channel.measured_s for channel in channels.values()) < _DAY_S:
        warnings.append(
            "The life assumes that this record, of less than a day, repeats without pause. "
            "For a load test give --trucks-per-day and --crossings."
        )
    return FatigueResult(channels, category, modulus or STEEL_MODULUS, tuple(warnings))


def estimate_ringing(
    ratio: float, damping_ratio: float, category: str | None, main_range: float | None
) -> RingingDamage:
    extra, above = ringing_damage(ratio, damping_ratio), None
    if category and main_range:
        above = ringing_damage(ratio, damping_ratio, DETAILS[category].threshold / main_range)
    return RingingDamage(extra, 1 / (1 + extra), above)


def _known_category(category: str | None) -> str | None:
    name = None if category is None else category.strip().upper().replace("′", "'").replace("’", "'")
    if name is not None and name not in DETAILS:
        raise InputError(f"there is no detail category '{category}'", suggest("", DETAILS))
    return name


class _Counter:
    """One channel's spectrum so far."""

    def __init__(self, sample_rate_hz: float, gate: float) -> None:
        self._rate = sample_rate_hz
        self._meter = RainflowMeter(gate=gate)
        self._spike_filter = SpikeFilter(_SMALLEST_SPIKE)
        #: The rows between two readings of a slow channel in a faster table, and the last reading's row.
        self._stride, self._last_row = 0, np.empty(0, dtype=int)
        self._readings = Readings(sample_rate_hz)
        self._spectrum: dict[float, float] = Counter()  # type: ignore[assignment]
        self._samples = self._present = self._spikes = 0
        self._cubed_sum = self._spikes_cubed = self.max_range = 0.0

    @property
    def _own_rate(self) -> float:
        return self._rate / (self._stride if self._stride and self._present >= _LEAST_SLOW_READINGS else 1)

    @property
    def _removes_spikes(self) -> bool:
        return self._own_rate >= _SPIKES_FROM_HZ

    def push(self, stress: Floats, *, last: bool = False) -> None:
        present = stress[np.isfinite(stress)]
        if self._stride != 1:
            rows = np.append(self._last_row, self._samples + np.flatnonzero(np.isfinite(stress)))
            self._stride, self._last_row = int(np.gcd.reduce(np.diff(rows), initial=self._stride)), rows[-1:]
        self._samples += len(stress)
        self._present += len(present)
        clean, spikes = self._spike_filter.push(present, last=last)
        self._spikes += len(spikes)
        self._spikes_cubed += sum(abs(spike.size) ** 3 for spike in spikes)
        self._readings.push(present)
        self._add(self._meter.push(clean if self._removes_spikes else present))

    def finish(self) -> None:
        self.push(np.empty(0), last=True)
        self._add(self._meter.residue())

    def summary(
        self, category: str | None, days: float | None, ringing: RingingDamage | None
    ) -> ChannelFatigue:
        measured_s = min(self._present / self._own_rate, self._samples / self._rate)
        years = (days or measured_s / _DAY_S) / DAYS_A_YEAR
        cycles = sum(self._spectrum.values())
        names = [category] if category else DETAILS
        # A channel that shows no cycle at all is more likely dead than safe.
        lives = {name: self._life(DETAILS[name], years) for name in names if cycles}
        chosen = lives.get(category or "")
        ranges = sorted(self._spectrum)
        return ChannelFatigue(
            measured_s=measured_s,
            duration_s=self._samples / self._rate,
            cycles=cycles,
            max_range=self.max_range,
            effective_range=(self._cubed_sum / cycles) ** (1 / 3) if cycles else 0.0,
            equivalent_cycles=self._cubed_sum / self.max_range**3 if cycles else 0.0,
            damage=chosen.damage if chosen else None,
            life_years=chosen.life_years if chosen else None,
            categories=lives,
            ringing=ringing,
            spikes=self._spikes if self._removes_spikes else 0,
            ranges=tuple(ranges),
            counts=tuple(self._spectrum[value] for value in ranges),
        )

    def doubts(self) -> Iterable[str]:
        """What in the readings may make the life wrong."""
        share = self._spikes_cubed / self._cubed_sum if self._cubed_sum else 0.0
        if share > 0.1 and self._removes_spikes:
            yield (
                f"if those spikes are axles over a short member, the damage is about {1 + share:,.1f} "
                "times as great. Sample faster to tell."
            )
        elif share > 0.1:
            yield (
                f"{self._spikes} spike(s) make about {min(share, 1):.0%} of the damage. They are counted, "
                f"as at {self._own_rate:.3g} samples a second an axle's pulse can be as brief."
            )
        if self._readings.clipped_levels():
            yield "the readings pile up at an extreme. If the gauge is clipped, the life is too long."
        if stuck_s := self._readings.stuck_s:
            yield f"the reading stands still for {stuck_s:.4g} s. If the gauge stuck, the life is too long."
        if (rate := self._own_rate) < _TRAFFIC_FROM_HZ:
            yield f"{rate:.3g} samples a second miss the peaks of traffic, so the life may be too long."

    def _life(self, detail: Detail, years: float) -> Life:
        damage = self._cubed_sum / detail.constant
        life = years / damage if damage else math.inf
        return Life(damage, life, detail.threshold, self.max_range <= detail.threshold)

    def _add(self, cycles: Cycles) -> None:
        if not len(cycles.ranges):
            return
        self._cubed_sum += cycles.cubed_sum
        self.max_range = max(self.max_range, float(cycles.ranges.max()))
        ranges = np.maximum(cycles.ranges, 1.0)  # rounding errors would otherwise fill bins of their own
        step = 10.0 ** (np.floor(np.log10(ranges)) - 2)
        bins, members = np.unique(np.round(np.round(ranges / step) * step, 2), return_inverse=True)
        for value, count in zip(bins.tolist(), np.bincount(members, cycles.counts).tolist(), strict=True):
            self._spectrum[value] += count


def _doubts(channel: ChannelFatigue) -> Iterable[str]:
    if not channel.cycles:
        yield "there are no cycles, so no life is given. The gauge may be dead, or the gate too high."
    if channel.measured_s < channel.duration_s:
        missing = channel.duration_s - channel.measured_s
        yield f"{missing:.4g} s of {channel.duration_s:.4g} s are missing, and do not count as time."
    if channel.spikes:
        yield f"{channel.spikes} spike(s) are a sensor fault, and are left out."
    if channel.max_range > 700e6:
        yield f"a range of {channel.max_range / 1e6:.4g} MPa would yield the steel. Check the unit."
