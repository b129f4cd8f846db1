"""Learning from a baseline how the modes behave while the bridge is sound."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm.errors import InputError
from shm.modal.drift import environment, settings
from shm.modal.drift.chart import calibrate, plain
from shm.modal.drift.history import FrequencyHistory
from shm.modal.drift.model import Calendar, ChartState, DriftModel, Thermal, Verdicts, plausible
from shm.modal.drift.season import fit_season
from shm.records import Floats
from shm.times import DAY, YEAR, Times, iso


def fit_drift_model(
    history: FrequencyHistory,
    baseline_until_ns: int | None = None,
    *,
    false_alarms_per_year: float = settings.FALSE_ALARMS_PER_YEAR,
) -> DriftModel:
    """The model of the rows before `baseline_until_ns`, or of them all. A year of them is best."""
    return fit_and_judge(history.in_order(), baseline_until_ns, false_alarms_per_year)[0]


def fit_and_judge(
    history: FrequencyHistory, until_ns: int | None, false_alarms_per_year: float
) -> tuple[DriftModel, Verdicts]:
    """The model of an ordered history's baseline, and its verdicts on that baseline."""
    if not 0 < false_alarms_per_year <= settings.MOST_FALSE_ALARMS_PER_YEAR:
        raise InputError(
            f"{false_alarms_per_year:g} false alarms a year cannot be set",
            f"Give a rate above 0, up to {settings.MOST_FALSE_ALARMS_PER_YEAR}.",
        )
    baseline = history.rows(slice(None if until_ns is None else int(np.sum(history.times_ns < until_ns))))
    modes, warnings = _usable_modes(baseline, history)
    times_ns, frequencies = baseline.times_ns, baseline.table(baseline.frequencies, modes)
    interval_ns = int(np.median(np.diff(times_ns)))
    centres = np.nanmedian(frequencies, axis=0)
    logs = np.log(frequencies / centres)
    typical = without_outliers(logs)
    sensors = {
        name: limits
        for name, column in baseline.temperatures.items()
        if (limits := _limits(times_ns, column, typical))
    }
    temperatures = plausible(baseline, sensors)
    thermals = _thermals(times_ns, temperatures, logs, typical, false_alarms_per_year)
    reference_c, offsets = None, np.nanmean(typical, axis=0)
    if thermals:
        terms = thermals[0].terms
        reference_c = round(float(np.nanmedian(temperatures[:, terms[0].sensor])))
        # Each sensor stands as far from the reference as its median is from the first sensor's.
        medians = np.nanmedian(temperatures[:, [term.sensor for term in terms]], axis=0)
        at_reference = environment.thermal_columns(terms, (medians - medians[0] + reference_c)[None])[0]
        offsets = np.array(thermals[0].coefficients) @ at_reference
    calendar = _calendar(times_ns, logs - offsets, typical - offsets, false_alarms_per_year)
    model = DriftModel(
        reference_hz=dict(zip(modes, (centres * np.exp(offsets)).tolist(), strict=True)),
        reference_temperature_c=reference_c,
        residual_sd={},
        sensors=sensors,
        interval_ns=interval_ns,
        false_alarms_per_year=false_alarms_per_year,
        thermals=tuple(_about(thermal, offsets) for thermal in thermals),
        calendar=calendar,
    )
    state, verdicts = model.judge(ChartState(), baseline)
    sds = np.sqrt(np.nanmean(np.where(np.isfinite(typical), verdicts.changes, np.nan) ** 2, axis=0))
    return replace(
        model,
        residual_sd=dict(zip(modes, np.nan_to_num(sds).tolist(), strict=True)),
        state_after_baseline=replace(state, alarm=False, is_thermal_alarm=False),
        warnings=(*warnings, *_cautions(model, baseline)),
    ), verdicts


def _usable_modes(baseline: FrequencyHistory, history: FrequencyHistory) -> tuple[list[str], list[str]]:
    modes, warnings = [], []
    for name, column in baseline.frequencies.items():
        if not _suffices(baseline.times_ns[np.isfinite(column)]):
            warnings.append(f"'{name}' has too few values in the baseline, so it is not watched.")
        else:
            modes.append(name)
    if not modes:
        times_ns = history.times_ns
        span = f" The history runs from {iso(times_ns[0])} to {iso(times_ns[-1])}." if len(times_ns) else ""
        raise InputError(
            f"the baseline is too short: it has {len(baseline.times_ns)} rows, and a mode needs "
            f"{settings.LEAST_ROWS} values over {settings.LEAST_DAYS} days",
            f"Let the baseline end later: a year is best.{span}",
            file=history.source,
        )
    return sorted(modes, key=lambda name: np.nanmedian(baseline.frequencies[name])), warnings


def _suffices(times_ns: Times) -> bool:
    return len(times_ns) >= settings.LEAST_ROWS and int(np.ptp(times_ns)) >= (settings.LEAST_DAYS - 0.5) * DAY


def _limits(times_ns: Times, readings: Floats, logs: Floats) -> tuple[float, float] | None:
    """What a sensor can plausibly read, or None if it is dead or has too few readings to learn from."""
    is_read = np.isfinite(readings) & (abs(readings) < settings.IMPOSSIBLE_C)
    seen, rows = readings[is_read], [times_ns[is_read & np.isfinite(column)] for column in logs.T]
    if len(seen) < settings.LEAST_PRESENT * len(readings) and not all(map(_suffices, rows)):
        return None
    low, middle, high = np.quantile(seen, [0.1, 0.5, 0.9]).tolist()
    reach = max(settings.PLAUSIBLE_C, settings.PLAUSIBLE_RANGES * (high - low))
    return (middle - reach, middle + reach) if high > low else None


def without_outliers(logs: Floats) -> Floats:
    """With NaN for each value far from the median of its neighbours in time (Hampel's filter)."""
    typical = logs.copy()
    for column in typical.T:
        if len(rows := np.flatnonzero(np.isfinite(column))) < 2:
            continue
        around = np.median(
            sliding_window_view(
                np.pad(column[rows], settings.OUTLIER_NEIGHBOURS, mode="reflect"),
                2 * settings.OUTLIER_NEIGHBOURS + 1,
            ),
            axis=1,
        )
        step = np.quantile(abs(np.diff(column[rows])), 0.75) / 1.15  # a Gaussian deviation
        column[
            rows[abs(column[rows] - around) > max(settings.OUTLIER_DEVIATIONS * step, settings.LEAST_OUTLIER)]
        ] = np.nan
    return typical


def _thermals(
    times_ns: Times, temperatures: Floats, logs: Floats, typical: Floats, false_alarms_per_year: float
) -> list[Thermal]:
    """The best regression, spares that each do without one of its sensors, and one for each scarce sensor."""
    shares, sensors = np.isfinite(temperatures).mean(axis=0), np.arange(temperatures.shape[1])
    interval_ns = int(np.median(np.diff(times_ns)))
    found: dict[tuple[environment.Term, ...], Thermal] = {}

    def add(used: np.ndarray, rows: slice = slice(None)) -> tuple[environment.Term, ...]:
        times, readings = times_ns[rows], np.where(used, temperatures[rows], np.nan)
        terms = environment.choose_terms(times, readings, typical[rows], interval_ns)
        if terms and terms not in found:
            found[terms] = _thermal(times, readings, logs[rows], typical[rows], terms, false_alarms_per_year)
        return terms

    is_usual = shares >= settings.LEAST_PRESENT
    best = add(is_usual)
    for lost in sorted({term.sensor for term in best}) if is_usual.sum() > 1 else ():
        add(is_usual & (sensors != lost))
    for scarce in sorted(sensors[~is_usual], key=lambda sensor: -shares[sensor]):
        read = np.flatnonzero(np.isfinite(temperatures[:, scarce]))
        add(sensors == scarce, slice(read[0], read[-1] + 1))
    return list(found.values())


def _thermal(
    times_ns: Times,
    temperatures: Floats,
    logs: Floats,
    typical: Floats,
    terms: tuple[environment.Term, ...],
    false_alarms_per_year: float,
) -> Thermal:
    readings, lags_h = temperatures[:, [term.sensor for term in terms]], [term.lag_h for term in terms]
    interval_ns = int(np.median(np.diff(times_ns)))
    lagged, doubts, _ = environment.follow(times_ns, readings, lags_h, interval_ns, environment.Lags())
    columns = environment.thermal_columns(terms, lagged)
    worst = doubts.max(axis=1)
    is_known = worst <= max(
        np.quantile(worst[np.isfinite(worst)], settings.LEAST_KNOWN_SHARE), settings.KNOWN_C
    )
    coefficients, residuals = environment.regress(columns, np.where(is_known[:, None], typical, np.nan))
    sds = np.sqrt(np.nansum(residuals**2, axis=0) / np.maximum(np.isfinite(residuals).sum(axis=0), 1))
    # Outliers stay out of the regression, but the chart must know how often they come.
    outliers = np.where(is_known[:, None], logs - columns @ coefficients.T, np.nan)
    scatter = environment.frost_scatter(lagged[:, 0], residuals)
    divisors = np.array(scatter)[environment.frost_zones(lagged[:, :1])]
    with_outliers = np.where(np.isnan(typical), outliers, residuals)
    chart = calibrate(times_ns, with_outliers / divisors, residuals / divisors, false_alarms_per_year)
    leverages = []
    for step in np.eye(len(terms)):
        slopes = (environment.thermal_columns(terms, lagged + step) - columns) @ coefficients.T
        leverages.append(
            float(
                np.max(
                    np.sqrt(np.mean(slopes[is_known] ** 2, axis=0))
                    / np.maximum(sds, settings.LEAST_RESIDUAL_SD)
                )
            )
        )
    has_frost = np.quantile(lagged[is_known, 0], settings.COLDEST_SHARE) < 0
    frost_below = (
        None
        if has_frost
        else min(float(np.quantile(lagged[is_known, 0], settings.COLDEST_SHARE)), settings.FROST_ONSET_C)
    )
    usual = float(np.quantile(divisors[is_known], settings.FOUND_SHARE))
    return Thermal(terms, plain(coefficients), chart, tuple(leverages), frost_below, scatter, usual)


def _about(thermal: Thermal, offsets: Floats) -> Thermal:
    coefficients = np.array(thermal.coefficients)
    coefficients[:, 0] -= offsets
    return replace(thermal, coefficients=plain(coefficients))


def _calendar(times_ns: Times, logs: Floats, typical: Floats, false_alarms_per_year: float) -> Calendar:
    daily = len(np.unique(times_ns % DAY * 12 // DAY)) >= settings.DAILY_SLOTS
    yearly = _sees_all_seasons(times_ns)
    columns = environment.calendar_columns(times_ns, daily=daily, yearly=yearly)
    # A mode that is absent for a season cannot have a seasonal curve of its own.
    if yearly and not all(_sees_all_seasons(times_ns[np.isfinite(column)]) for column in typical.T):
        columns, has_curve = environment.calendar_columns(times_ns, daily=daily, yearly=False), False
    else:
        has_curve = yearly
    coefficients, residuals = environment.regress(columns, typical)
    expected, season = columns @ coefficients.T, None
    if not yearly:
        season, wave = fit_season(times_ns, typical - expected)
        expected += wave
        residuals = typical - expected
    with_outliers = np.where(np.isnan(typical), logs - expected, residuals)
    widening = settings.LEVEL_NOISE if season else 1.0
    chart = calibrate(times_ns, with_outliers, residuals, false_alarms_per_year, widening)
    return Calendar(daily, has_curve, plain(coefficients), chart, season)


def _sees_all_seasons(times_ns: Times) -> bool:
    return bool(np.ptp(times_ns) >= settings.SEASONS_NS and np.diff(times_ns).max() < settings.LONGEST_GAP_NS)


def _cautions(model: DriftModel, baseline: FrequencyHistory) -> list[str]:
    cautions = [
        f"'{name}' is constant or has too few readings in the baseline, so it is not used."
        for name in baseline.temperatures
        if name not in model.sensors
    ]
    for name, (low, high) in model.sensors.items():
        if (low + high) / 2 > settings.WARMEST_MEDIAN_C:
            cautions.append(
                f"'{name}' is too warm for degrees Celsius. Put its unit in the header, as {name} [degF]."
            )
    if not _sees_all_seasons(baseline.times_ns):
        days = len(np.unique(baseline.times_ns // DAY))
        cautions.append(
            f"The baseline has values on {days} days and misses a season. The false-alarm rate holds only in "
            "weather like the baseline's: a first frost can raise an alarm."
        )
    if not model.thermals:
        cause = (
            "The temperatures explain nothing of the frequencies"
            if model.sensors
            else "There is no temperature"
        )
        cautions.append(
            f"{cause}, so a loss common to all modes is mistaken for weather unless it exceeds "
            f"{100 * model.detectable_common_loss:.2g} %."
        )
        if season := model.calendar.season:
            monthly = season.absorbed(np.ones((1, len(season.axes))), YEAR / 12)[0]
            cautions[-1] += (
                f" A loss that builds up by under {100 * monthly:.2g} % a month is mistaken for the season."
            )
            if frost := season.frost / np.sqrt(len(season.axes)):
                cautions[-1] += f" A rise in all modes of up to {100 * frost:.2g} % is treated as frost."
    elif model.detectable_common_loss > settings.NOTABLE_BLINDNESS:
        cautions.append(
            f"The baseline varies so much that only a loss of over {100 * model.detectable_common_loss:.2g} "
            "% in all modes would show. Check that the bridge did not change within it."
        )
    return cautions
