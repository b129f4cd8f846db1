"""An update's numbers as tables of plain text, for the terminal and for the report."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from shm.report.display import in_unit, number, unit_of, with_unit
from shm.report.tables.text import TextTable
from shm.report.wording import in_words, joined, parameter_name
from shm.units import from_si

if TYPE_CHECKING:
    from shm.updating.predict import Prediction
    from shm.updating.results.compare import ModelComparison
    from shm.updating.results.intervals import Interval
    from shm.updating.results.result import Comparison, UpdateResult

QUANTITY_NAMES = {
    "frequency": "Frequency",
    "damping": "Damping",
    "mode_shape": "Mode shape",
    "static_peak": "Static peak",
    "impact_factor": "Impact factor",
    "peak_acceleration": "Peak acceleration",
    "footfall_peak": "Peak under people",
}
#: How a parameter's SI unit is shown, in SI and in US tables.
_SHOWN = {
    "kg m^2": ("kg m²", "lb ft²"),
    "m": ("m", "ft"),
    "kg": ("kg", "lb"),
    "kg/m": ("kg/m", "lb/ft"),
    "N": ("kN", "kip"),
    "N/m": ("kN/m", "kip/in"),
    "N s/m": ("kN s/m", "kip s/in"),
    "N m^2": ("MN m²", "kip ft²"),
    "N m/rad": ("MN m/rad", "kip ft/rad"),
    "Pa": ("GPa", "ksi"),
    "m/s": ("km/h", "mph"),
}
_MOST_ROWS = 30  # of a table in the terminal
LEFT_OUT = {"run": "each run", "speed": "each speed", "validation": "validation runs"}
_DIGITS = {"frequency": 4, "acceleration": 2}
_INFORMED = {"well": "well", "weakly": "weakly", "no": "not at all", "jointly": "only with others"}


def parameter_scale(path: str, unit: str, system: str) -> tuple[float, str]:
    """What multiplies a parameter's SI value for showing, and the unit that it then has."""
    if path.split(".")[-1] in ("damping", "ratio") and not unit:
        return 100.0, "%"
    shown = _SHOWN.get(unit, (unit, unit))[system == "us"]
    return from_si(1.0, unit, shown), shown


def bounds(interval: "Interval", show: Callable[[float], str]) -> str:
    return f"{show(interval.mean)} ({show(interval.low)} to {show(interval.high)})"


def scaled_bounds(interval: "Interval", scale: float) -> str:
    return bounds(interval, lambda value: number(value * scale))


def factor(value: float) -> str:
    return f"{value:z.3f}" if math.isfinite(value) else "–"


def parameter_table(result: "UpdateResult", system: str) -> TextTable:
    rows = []
    for estimate in result.estimates:
        scale, unit = parameter_scale(estimate.path, estimate.unit, system)
        has_ratio = estimate.stated != 0 and math.isfinite(estimate.stated)
        rows.append(
            (
                in_words(parameter_name(estimate.path), result.bridge) + (f", {unit}" if unit else ""),
                number(estimate.stated * scale),
                scaled_bounds(estimate.posterior, scale),
                f"{estimate.posterior.mean / estimate.stated - 1:+.0%}" if has_ratio else "",
                _INFORMED[estimate.informed],
            )
        )
    columns = ("Unknown", "Stated", "Updated (90 %)", "Change", "Set by the data")
    has_vehicle = any(estimate.path.startswith("vehicles.") for estimate in result.estimates)
    note = "A vehicle's values are those that fit these runs, and are not measurements of it." * has_vehicle
    return TextTable("How the model changed", columns, tuple(rows), note)


def _kind(result: "UpdateResult", comparison: "Comparison") -> str | None:
    if comparison.quantity in ("frequency", "damping"):
        return comparison.quantity
    return (
        None
        if comparison.quantity in ("impact_factor", "mode_shape")
        else result.bridge.sensors[str(comparison.sensor)].quantity
    )


def comparison_tables(result: "UpdateResult", system: str) -> list[TextTable]:
    tables = []
    for quantity, title in QUANTITY_NAMES.items():
        listed = [comparison for comparison in result.comparisons if comparison.quantity == quantity]
        if not listed or quantity == "mode_shape":
            continue
        has_left_out = any(comparison.left_out for comparison in listed)
        rows = tuple(_comparison_row(result, comparison, system, has_left_out) for comparison in listed)
        columns = (
            "Case",
            "Measured",
            "Before",
            "After",
            *(["Run left out"] if has_left_out else []),
            "Remark",
        )
        note = "With a run left out, the road and the repeatable error are those that the other runs reveal."
        tables.append(TextTable(title, columns, rows, note if has_left_out else ""))
    return tables


def _comparison_row(
    result: "UpdateResult", comparison: "Comparison", system: str, has_left_out: bool
) -> tuple[str, ...]:
    kind = _kind(result, comparison)

    def show(value: float) -> str:
        return f"{value:z.2f}" if kind is None else number(in_unit(value, kind, system), _DIGITS.get(kind, 3))

    sensors = {other.sensor for other in result.comparisons if other.quantity == comparison.quantity}
    names = {run.file: run.name for run in result.impact.runs}
    names |= zip(
        (run.file for run in result.bridge.footfall_runs), result.bridge.footfall_run_names, strict=True
    )
    case = (
        f"Mode {comparison.mode}"
        if comparison.file is None
        else names.get(comparison.file, comparison.file)
        + (f", {comparison.sensor}" if len(sensors) > 1 else "")
    )
    remarks = [comparison.role] * (comparison.role != "calibration") + ["outside"] * (
        not (comparison.left_out or comparison.posterior).holds(comparison.measured)
    )
    left_out = [bounds(comparison.left_out, show) if comparison.left_out else ""] * has_left_out
    measured = (show(comparison.measured) if kind else factor(comparison.measured)) + (
        f" {unit_of(kind, system)}" if kind else ""
    )
    return (
        case,
        measured,
        bounds(comparison.prior, show) if comparison.is_modelled else "–",
        bounds(comparison.posterior, show),
        *left_out,
        ", ".join(remarks),
    )


def skill_tables(result: "UpdateResult") -> list[TextTable]:
    rows = tuple(
        (
            QUANTITY_NAMES[score.quantity],
            LEFT_OUT[score.left_out],
            *(
                error_text(score.quantity, value)
                for value in (score.error, score.naive_error, score.physics_error, score.width)
            ),
            f"{round(score.coverage * score.count)} of {score.count}",
        )
        for score in result.skill
    )
    columns = ("Peak", "Left out", "Model", "Naive guess", "Physics alone", "Interval's width", "Inside it")
    note = (
        "Errors are rms. The naive guess is the mean of the other runs"
        + " in the lane" * bool(result.impact.runs)
        + ". Intervals should hold 9 in 10."
    )
    return [TextTable("Skill on runs that were left out", columns, rows, note)] if rows else []


def error_text(quantity: str, value: float | None) -> str:
    return "–" if value is None else f"{value:.3f}" if quantity == "impact_factor" else f"{value:.0%}"


def mode_table(result: "UpdateResult") -> TextTable:
    fitted = {comparison.measured for comparison in result.comparisons if comparison.quantity == "frequency"}
    rows = tuple(
        (
            number(mode.frequency_hz, 4),
            number(mode.frequency_sd_hz, 2),
            number(100 * mode.damping_ratio, 2),
            number(100 * mode.damping_sd, 2),
            "fitted" if mode.frequency_hz in fitted else "local" if mode.local else "not fitted",
        )
        for mode in result.modes.modes
    )
    return TextTable(
        "Measured modes", ("Frequency, Hz", "Deviation, Hz", "Damping, %", "Deviation, %", "Use"), rows
    )


def sampler_table(result: "UpdateResult") -> TextTable:
    rows = tuple(
        (
            in_words(parameter_name(estimate.path), result.bridge),
            f"{estimate.r_hat:.3f}",
            f"{estimate.ess:.0f}",
        )
        for estimate in result.estimates
    )
    checks = result.diagnostics
    note = (
        f"R-hat should be below 1.05. The reduced structural model is within "
        f"{checks['reanalysis_error']:.2%} of the full one."
    )
    if "surrogate_error" in checks:
        note += (
            f" At posterior draws, the surrogate that PyMC sampled is within {checks['surrogate_error']:.2f} "
            "of the full model's log-density (one deviation)."
        )
    return TextTable("Convergence", ("Unknown", "R-hat", "Effective samples"), rows, note)


def damage_table(result: "UpdateResult") -> TextTable:
    assert result.damage is not None
    rows = tuple(
        (name, f"{part.probability:.0%}", bounds(part.loss, lambda loss: f"{loss:z.0%}"))
        for name, part in result.damage.parts.items()
    )
    columns = ("Part", f"Chance of a loss over {result.damage.threshold:.0%}", "Loss (90 %)")
    return TextTable("Stiffness lost since the baseline", columns, rows, result.damage.verdict)


def summary_tables(result: "UpdateResult", system: str) -> list[TextTable]:
    first = parameter_table(result, system) if result.damage is None else damage_table(result)
    short = [table for table in comparison_tables(result, system) if len(table.rows) <= _MOST_ROWS]
    return [first, *short, *skill_tables(result)]


def prediction_tables(prediction: "Prediction", system: str) -> list[TextTable]:
    tables = []
    for name, kind in prediction.quantities.items():

        def show(value: float, kind: str = kind) -> str:
            return number(in_unit(value, kind, system))

        readings = [(crossing.speed_m_s, crossing.sensors[name]) for crossing in prediction.crossings]
        columns = {
            "Speed": [with_unit(speed, "speed", system) for speed, _ in readings],
            f"Peak, {unit_of(kind, system)} (90 %)": [
                bounds(comparison.peak, show) for _, comparison in readings
            ],
            "Impact factor (90 %)": [
                bounds(comparison.impact_factor, factor)
                for _, comparison in readings
                if comparison.impact_factor
            ],
            "Chance over the limit": [
                f"{comparison.exceedance:.1%}"
                for _, comparison in readings
                if comparison.exceedance is not None
            ],
        }
        filled = {title: cells for title, cells in columns.items() if cells}
        tables.append(TextTable(f"{name}: {kind}", tuple(filled), tuple(zip(*filled.values(), strict=True))))
    return tables


def speed_advice(prediction: "Prediction", system: str) -> str:
    if not prediction.trusted:
        return "No speed is advised: the update had not converged, or its model did not fit the measurements."
    if not prediction.accelerations_confirmed and prediction.impact_limit is None:
        return (
            "No speed is advised: no accelerometer with a known place confirms the predicted accelerations. "
            "Update with runs at speed that such an accelerometer recorded, or give --impact-limit."
        )
    named = [
        with_unit(prediction.acceleration_limit, "acceleration", system, 2)
    ] * prediction.accelerations_confirmed
    if prediction.impact_limit is not None:
        judged = [
            name
            for name, sensor in prediction.crossings[0].sensors.items()
            if sensor.impact_factor and sensor.exceedance is not None
        ]
        where = f" at {joined(judged)}" if judged else ""
        named.append(f"an impact factor of {prediction.impact_limit:g}{where}")
    limits = " and ".join(named)
    keeps = f"keeps within {limits} in {1 - prediction.risk:.0%} of crossings"
    if len(by_lane := prediction.highest_speed_by_lane) > 1:
        worst = [lane for lane, speed in by_lane.items() if speed == prediction.highest_speed_m_s]
        keeps += " in every lane" + (f" ({', '.join(worst)} governs)" if len(worst) < len(by_lane) else "")
    slowest, fastest = (with_unit(prediction.crossings[end].speed_m_s, "speed", system) for end in (0, -1))
    if prediction.highest_speed_m_s is None:
        return f"Not even {slowest}, the lowest speed tried, {keeps}."
    if prediction.highest_speed_m_s == prediction.crossings[-1].speed_m_s:
        return f"Every speed tried, up to {fastest}, {keeps}."
    return f"The highest speed that {keeps} is {with_unit(prediction.highest_speed_m_s, 'speed', system)}."


def model_comparison_table(comparison: "ModelComparison", system: str) -> TextTable:
    rows = []
    for parameter in comparison.parameters:
        scale, unit = parameter_scale(parameter.path, parameter.unit, system)
        cells = (scaled_bounds(side, scale) for side in (parameter.first, parameter.second))
        change = "" if parameter.change is None else f"{parameter.change:+.1%}"
        rows.append(
            (
                parameter_name(parameter.path) + (f", {unit}" if unit else ""),
                *cells,
                change,
                f"{parameter.probability_lower:.0%}",
            )
        )
    columns = ("Unknown", "First (90 %)", "Second (90 %)", "Change", "Chance that it fell")
    return TextTable("Two models", columns, tuple(rows), comparison.verdict)
