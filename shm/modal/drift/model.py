"""A baseline's model of the environment with its control charts, applied to rows as they come.

- A thermometer that covers under half of the baseline gets a regression of its own, for rows that no better
  one can judge.
- When a thermometer fails, a spare regression on the others takes over, or else the one without temperature.
- Beyond the baseline's temperatures, part of the extrapolated effect counts as error, so the chart is less
  sensitive.
- Rows in a frost are not judged if the baseline had none. Where the baseline's residuals scattered more about
  freezing, they are divided by that ratio.
- A missing mode takes the value that the others imply, and leaves the chart after about two days.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from shm.modal.drift import settings
from shm.modal.drift.chart import Chart, Matrix, Smoothed, completed, weather_factors
from shm.modal.drift.environment import Lags, Term, calendar_columns, follow, frost_zones, thermal_columns
from shm.modal.drift.history import FrequencyHistory
from shm.modal.drift.season import Season, SeasonState
from shm.modal.stored import Stored
from shm.records import Floats
from shm.times import SECOND, Times

NO_MODES = "none of the baseline's modes is present"
UNSEEN_FROST = "it is freezing, and the baseline had no frost"
NO_TEMPERATURE = "the temperature is missing or has only just returned, so the chart without it is used"
BEYOND_RANGE = "the temperature is beyond the baseline's range, so the chart is less sensitive"
NOTES = (None, BEYOND_RANGE, NO_TEMPERATURE, UNSEEN_FROST, NO_MODES)


@dataclass(frozen=True)
class ChartState(Stored):
    """All that a chart remembers of the rows so far."""

    time_ns: int | None = None
    thermal: tuple[tuple[Lags, Smoothed], ...] = ()
    calendar: Smoothed = field(default_factory=Smoothed)
    alarm: bool = False
    #: The chart without temperature sees less, so it may not end an alarm that the other one raised.
    is_thermal_alarm: bool = False
    season: SeasonState = field(default_factory=SeasonState)


@dataclass(frozen=True)
class ChartPoint:
    """The verdict on one row. `statistic` is NaN if the row could not be judged, and `note` says why."""

    time_ns: int
    statistic: float
    alarm: bool
    #: Each frequency with the environment's effect removed.
    corrected_hz: dict[str, float]
    #: Each mode's smoothed change from the baseline, as a share of its frequency. Frost shrinks it.
    shifts: dict[str, float]
    note: str | None = None
    limit: float = 1.0


@dataclass(frozen=True, eq=False)
class Verdicts:
    """The verdicts on many rows. Changes are natural logarithms, with a column for each mode."""

    statistic: Floats
    confidence: Floats
    alarm: np.ndarray
    changes: Floats
    smoothed: Floats
    #: Indices into NOTES.
    notes: np.ndarray
    #: The changes with nothing taken out that could be a part of a step.
    unadapted: Floats
    #: The loss that would be found at each row, of each mode alone and then of all.
    detectable: Floats
    is_thermal: np.ndarray


@dataclass(frozen=True)
class Thermal:
    """The regression on temperatures, a row of coefficients for each mode, and its chart."""

    terms: tuple[Term, ...]
    coefficients: Matrix
    chart: Chart
    #: For each term: the most that a degree of it changes a frequency, in residual standard deviations.
    leverages: tuple[float, ...]
    #: Colder than this, at the first term, is a frost such as the baseline never had.
    frost_below: float | None
    #: Divides the residuals in each zone about freezing, where a regression explains less.
    frost_scatter: tuple[float, ...] = (1.0,) * 5
    #: The divisor that nine rows in ten stayed within.
    usual_scatter: float | None = None


@dataclass(frozen=True)
class Calendar:
    """The regression on time of day and season, for rows without temperature, and its chart."""

    daily: bool
    yearly: bool
    coefficients: Matrix
    chart: Chart
    #: For a baseline that has not seen a year.
    season: Season | None = None

    def detectable(self) -> Floats:
        patterns = _patterns(self.chart)
        losses = self.chart.detectable(patterns)
        # The level may lag by one memory. While the step is taken up, it and the season can both hide some.
        moving_ns = (1 + settings.FOUND_MEMORIES * (1 + 1 / settings.SEASON_MARGIN)) * self.chart.memory_ns
        return losses + self.season.absorbed(patterns, moving_ns) if self.season else losses


@dataclass(frozen=True)
class DriftModel(Stored):
    """How the modes behaved in a baseline. `fit_drift_model` makes one.

    Row by row, as the monitor uses it, it gives the same numbers as `detect_drift`:

        model = fit_drift_model(history)
        state = model.state_after_baseline
        state, point = model.step(state, time_ns, {"f1": 2.41}, {"deck": 12.5})
        point.alarm, point.statistic, point.corrected_hz

    The model and the state have `to_dict` and `from_dict`, which make an exact round trip through JSON.
    """

    #: Each mode's frequency at `reference_temperature_c`, or its mean if no temperature is used.
    reference_hz: dict[str, float]
    reference_temperature_c: float | None
    #: The standard deviation of one corrected frequency, as a share of it.
    residual_sd: dict[str, float]
    #: The range of each temperature sensor outside which a reading is a fault.
    sensors: dict[str, tuple[float, float]]
    interval_ns: int
    false_alarms_per_year: float
    #: The best regression, then spares that each do without one of its sensors. None without temperature.
    thermals: tuple[Thermal, ...]
    calendar: Calendar
    state_after_baseline: ChartState = field(default_factory=ChartState)
    warnings: tuple[str, ...] = ()

    @property
    def detectable_loss(self) -> dict[str, float]:
        """The sudden loss of each frequency alone, as a share of it, that is found nine times in ten."""
        return dict(zip(self.reference_hz, self._detectable()[:-1].tolist(), strict=True))

    @property
    def detectable_common_loss(self) -> float:
        """The same for a loss of all frequencies alike."""
        return float(self._detectable()[-1])

    @property
    def detection_time_s(self) -> float:
        """Within which those losses are found, while rows come as they did in the baseline."""
        chart = self.thermals[0].chart if self.thermals else self.calendar.chart
        # A step comes between two rows, and the first row after it may be skipped as a stray.
        return (settings.FOUND_MEMORIES * chart.memory_ns + 2 * self.interval_ns) / SECOND

    def _detectable(self) -> Floats:
        if not self.thermals:
            return self.calendar.detectable()
        best = self.thermals[0]
        return best.chart.detectable(_patterns(best.chart)) * (best.usual_scatter or max(best.frost_scatter))

    def step(
        self,
        state: ChartState,
        time_ns: int,
        frequencies: Mapping[str, float],
        temperatures: Mapping[str, float] | None = None,
    ) -> tuple[ChartState, ChartPoint]:
        """Judge one more row. One that is no later than the last leaves the state as it is."""
        if state.time_ns is not None and time_ns <= state.time_ns:
            return state, ChartPoint(
                time_ns, np.nan, state.alarm, {}, {}, "this time has been judged already"
            )
        row = FrequencyHistory(
            np.array([time_ns]),
            {name: np.array([frequencies.get(name)], dtype=float) for name in self.reference_hz},
            {name: np.array([value], dtype=float) for name, value in (temperatures or {}).items()},
        )
        state, verdicts = self.judge(state, row.in_order())
        corrected = np.exp(verdicts.changes[0]) * list(self.reference_hz.values())
        corrected_hz, shifts = (
            {name: float(v) for name, v in zip(self.reference_hz, values, strict=True) if np.isfinite(v)}
            for values in (corrected, np.expm1(verdicts.smoothed[0]))
        )
        statistic, note = float(verdicts.statistic[0]), NOTES[verdicts.notes[0]]
        return state, ChartPoint(int(time_ns), statistic, state.alarm, corrected_hz, shifts, note)

    def judge(self, state: ChartState, history: FrequencyHistory) -> tuple[ChartState, Verdicts]:
        """Judge one or more rows in order of time, all later than the state."""
        times_ns = history.times_ns
        logs = np.log(
            history.table(history.frequencies, list(self.reference_hz)) / [*self.reference_hz.values()]
        )
        temperatures = plausible(history, self.sensors)
        memories = state.thermal or ((Lags(), Smoothed()),) * len(self.thermals)
        thermal = [
            _judge_thermal(regression, times_ns, logs, temperatures, self.interval_ns, *memory)
            for regression, memory in zip(self.thermals, memories, strict=True)
        ]
        notes = np.full(len(logs), NOTES.index(NO_TEMPERATURE) if thermal else 0)
        for each, _ in reversed(thermal):
            notes = np.where(each.notes == NOTES.index(NO_TEMPERATURE), notes, each.notes)
        judged = np.where((notes == NOTES.index(UNSEEN_FROST))[:, None], np.nan, logs)
        verdicts, calendar, season = _judge_calendar(self.calendar, times_ns, judged, state)
        is_thermal = (notes <= NOTES.index(BEYOND_RANGE)) & bool(thermal)
        for each, _ in reversed(thermal):  # so that the best one that can judge a row has the last word
            rows = is_thermal & (each.notes <= NOTES.index(BEYOND_RANGE))
            for name in ("statistic", "confidence", "changes", "smoothed", "unadapted", "detectable"):
                getattr(verdicts, name)[rows] = getattr(each, name)[rows]
        notes[np.isnan(logs).all(axis=1)] = NOTES.index(NO_MODES)
        alarms, is_thermal_alarm = _alarms(state, verdicts, is_thermal, notes == 0)
        memories = tuple(memory for _, memory in thermal)
        state = ChartState(int(times_ns[-1]), memories, calendar, bool(alarms[-1]), is_thermal_alarm, season)
        return state, replace(verdicts, alarm=alarms, notes=notes, is_thermal=is_thermal)


def _judge_thermal(
    thermal: Thermal,
    times_ns: Times,
    logs: Floats,
    temperatures: Floats,
    interval_ns: int,
    lags: Lags,
    smoothed: Smoothed,
) -> tuple[Verdicts, tuple[Lags, Smoothed]]:
    readings = temperatures[:, [term.sensor for term in thermal.terms]]
    lagged, doubts, lags = follow(
        times_ns, readings, [term.lag_h for term in thermal.terms], interval_ns, lags
    )
    changes, allowances, notes = _thermal_changes(thermal, logs, lagged, doubts)
    changes[notes > NOTES.index(BEYOND_RANGE)] = np.nan
    beyond = changes - np.clip(changes, -allowances, allowances)
    divisors = np.array(thermal.frost_scatter)[frost_zones(lagged[:, :1])]
    means, smoothed = thermal.chart.smooth(times_ns, beyond / divisors, smoothed)
    statistic = thermal.chart.statistic(means)
    detectable = divisors * thermal.chart.detectable(_patterns(thermal.chart))
    detectable += np.column_stack([allowances, allowances.max(axis=1)])
    rows = np.ones(len(logs), dtype=bool)
    verdicts = Verdicts(
        statistic, means.confidence, statistic > 1, changes, means.values, notes, changes, detectable, rows
    )
    return verdicts, (lags, smoothed)


def _judge_calendar(
    calendar: Calendar, times_ns: Times, logs: Floats, state: ChartState
) -> tuple[Verdicts, Smoothed, SeasonState]:
    chart, season = calendar.chart, state.season
    columns = calendar_columns(times_ns, daily=calendar.daily, yearly=calendar.yearly)
    unadapted = logs - columns @ np.array(calendar.coefficients).T
    if calendar.season is None:
        means, smoothed = chart.smooth(times_ns, unadapted, state.calendar)
        statistic = chart.statistic(means)
        changes, values = (_without_weather(part, chart) for part in (unadapted, means.values))
    else:
        levels, lags, season = calendar.season.follow(times_ns, unadapted, chart.memory_ns, season)
        changes = unadapted - levels
        means, smoothed = chart.smooth(times_ns, changes, state.calendar)
        values = means.values
        statistic = chart.statistic(replace(means, values=calendar.season.beyond(values, lags)))
    notes, detectable = np.zeros(len(logs), dtype=int), np.tile(calendar.detectable(), (len(logs), 1))
    verdicts = Verdicts(
        statistic, means.confidence, statistic > 1, changes, values, notes, unadapted, detectable, notes > 0
    )
    return verdicts, smoothed, season


def _patterns(chart: Chart) -> Floats:
    """A loss of each mode alone, and then of all alike."""
    return np.vstack([np.eye(len(chart.covariance)), np.ones(len(chart.covariance))])


def plausible(history: FrequencyHistory, sensors: Mapping[str, tuple[float, float]]) -> Floats:
    """The sensors' readings, a column each, with NaN for a logger's fault code."""
    readings = history.table(history.temperatures, list(sensors))
    low, high = np.array(list(sensors.values())).reshape(-1, 2).T
    return np.where((readings >= low) & (readings <= high), readings, np.nan)


def _thermal_changes(
    thermal: Thermal, logs: Floats, lagged: Floats, doubts: Floats
) -> tuple[Floats, Floats, np.ndarray]:
    """The residuals, how much of each may be an error of extrapolation, and each row's note."""
    coefficients = np.array(thermal.coefficients).T
    low, high = np.array([(term.low, term.high) for term in thermal.terms]).T
    within = np.clip(lagged, low, high)
    expected = thermal_columns(thermal.terms, lagged) @ coefficients
    excess = abs(lagged - within)
    sds = np.sqrt(np.diag(thermal.chart.row_covariance))
    allowances = settings.EXTRAPOLATION_SHARE * abs(
        expected - thermal_columns(thermal.terms, within) @ coefficients
    )
    allowances += settings.EXTRAPOLATION_SLOPE * np.outer(excess @ thermal.leverages, sds)
    notes = np.where(
        np.any(allowances > settings.NOTABLE_ALLOWANCE * sds, axis=1), NOTES.index(BEYOND_RANGE), 0
    )
    notes[~(doubts @ thermal.leverages < settings.MOST_TEMPERATURE_ERROR)] = NOTES.index(NO_TEMPERATURE)
    if thermal.frost_below is not None:
        notes[(lagged[:, 0] < thermal.frost_below) & np.isfinite(doubts[:, 0])] = NOTES.index(UNSEEN_FROST)
    return logs - expected, allowances, notes


def _without_weather(changes: Floats, chart: Chart) -> Floats:
    """Changes less their part in the patterns that the weather gave in the baseline."""
    covariance = np.array(chart.row_covariance)
    factors = weather_factors(covariance)
    return changes - completed(changes, covariance) @ factors @ np.linalg.pinv(factors)


def _alarms(
    state: ChartState, verdicts: Verdicts, is_thermal: np.ndarray, is_sensitive: np.ndarray
) -> tuple[np.ndarray, bool]:
    alarm, is_thermal_alarm = state.alarm, state.is_thermal_alarm
    alarms = np.empty(len(is_thermal), dtype=bool)
    for row, value in enumerate(verdicts.statistic.tolist()):
        if value > 1:
            alarm, is_thermal_alarm = True, is_thermal_alarm or bool(is_thermal[row])
        # A gap in the rows lowers the statistic, and is no sign that the change has gone.
        elif value < settings.CLEAR_LEVEL * verdicts.confidence[row] and (
            is_sensitive[row] or not is_thermal_alarm
        ):
            alarm = is_thermal_alarm = False
        alarms[row] = alarm
    return alarms, is_thermal_alarm
