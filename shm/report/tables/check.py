"""The tables of `shm check`."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

from shm.report.display import number, plain, with_unit
from shm.report.tables.comfort import VERDICT_COLUMNS, measures_table, verdict_cells
from shm.report.tables.text import OUTCOMES, TextTable, filled_table, show_factor, show_years, text_table

if TYPE_CHECKING:
    from shm.assess.check.results import BearingCheck, CheckResult, DarjaniCheck
    from shm.assess.codes.deflection import DeflectionCheck


def verdict_tables(
    result: "CheckResult", system: str = "si", names: Mapping[str, str] | None = None
) -> list[TextTable]:
    """The tables of `check_bridge` or `assess_load_test`, less empty ones. `names` are the runs', by file."""
    names = names or {}
    tables = [
        _allowance_table(result, names),
        _factor_table(result, names),
        _deflection_table(result, system),
        _serviceability_table(result, system),
        *worst_comfort_tables(result, system, names),
        _crossing_fatigue_table(result, system, names),
        text_table("Not checked", "Check|Why", result.not_checked.items()),
    ]
    return [table for table in tables if table.rows]


def _verdict(passed: bool | None) -> str:
    return "undecided" if passed is None else OUTCOMES[passed]


def _bounds(
    check: "DeflectionCheck | DarjaniCheck | BearingCheck", show: Callable[[float | None], str]
) -> str:
    return "" if check.low is None else f" ({show(check.low)} to {show(check.high)})"


def _model_note(result: "CheckResult", has_bounds: bool) -> str:
    source = "the posterior" if result.model == "updated" else "the priors alone"
    bounds = f" In brackets is the 90 % interval, from {source}. A limit inside it gives no verdict."
    return f"For the {result.model} model." + bounds * has_bounds


def _allowance_table(result: "CheckResult", names: Mapping[str, str]) -> TextTable:
    listed = [allowance for allowance in result.allowances if allowance.value is not None]
    rows = [
        (
            allowance.title,
            allowance.effect,
            show_factor(allowance.value if allowance.in_range else None),
            show_factor(allowance.impact_factor),
            allowance.sensor or "–",
            "outside its range"
            if not allowance.in_range
            else _verdict(allowance.passed)
            if allowance.sensor
            else "–",
            allowance.source,
        )
        for allowance in listed
    ]
    shown = {
        name: greatest
        for name, greatest in result.impact_factors.items()
        if name in {allowance.sensor for allowance in listed}
    }
    cases = (
        f"{name}: {show_factor(greatest.impact_factor)}, in {names.get(greatest.case, greatest.case)}"
        + f"; {show_factor(greatest.amplification)} at most after correcting for the truck's path"
        * (greatest.amplification is not None)
        + "."
        for name, greatest in shown.items()
    )
    frequency = f"The frequency is {number(result.frequency_hz)} Hz, {result.frequency_source}."
    return text_table(
        "Dynamic allowances",
        f"Allowance|Effect|Value|{(result.basis or 'impact factor').capitalize()}|Sensor|Verdict|Source",
        rows,
        f"The greatest {result.basis} factor of any well-loaded sensor is used." * bool(shown),
        *cases,
        frequency if result.frequency_hz else "",
        *(f"{allowance.title}: {allowance.note}" for allowance in listed if allowance.note),
    )


def _factor_table(result: "CheckResult", names: Mapping[str, str]) -> TextTable:
    """The impact factors alone, where no allowance applies and the table of allowances cannot show them."""
    has_allowance = any(allowance.value is not None for allowance in result.allowances)
    rows = [
        (name, show_factor(greatest.impact_factor), names.get(greatest.case, greatest.case))
        for name, greatest in result.impact_factors.items()
        if not has_allowance
    ]
    note = "There is no allowance to compare them with."
    return text_table("Impact factors", f"Sensor|Greatest {result.basis}|In", rows, note)


def _deflection_table(result: "CheckResult", system: str) -> TextTable:
    rows = [
        (
            str(deflection.span),
            *(with_unit(value, "deflection", system) for value in (deflection.truck, deflection.lane)),
            with_unit(deflection.value, "deflection", system)
            + _bounds(deflection, lambda value: plain(value, "deflection", system)),
            with_unit(deflection.limit, "deflection", system),
            _verdict(deflection.passed),
        )
        for deflection in result.deflections
    ]
    return text_table(
        "Live-load deflection (AASHTO LRFD 2.5.2.6.2)",
        "Span|One truck|One lane load|All lanes|Limit|Verdict",
        rows,
        "All lanes: the larger of 1.33 trucks and the lane load with a quarter of that,",
        "times the design lanes and their multiple-presence factor. The girders deflect equally.",
        _model_note(result, any(deflection.low is not None for deflection in result.deflections)),
    )


def _serviceability_table(result: "CheckResult", system: str) -> TextTable:
    rows: list[tuple[str, ...]] = []
    notes = []
    if result.zhang_frequency_hz is not None:
        rows.append(("Fundamental by Zhang's formula", f"{number(result.zhang_frequency_hz)} Hz", "–", "–"))
    if (darjani := result.serviceability) and not darjani.in_range:
        rows.append(("Free vibration after a truck, by Darjani (2013)", "–", "–", "outside its range"))
        notes.append(darjani.note.partition(". ")[0].rstrip(".") + ".")
    elif darjani:
        rows += _darjani_rows(darjani, system)
        notes += [
            f"By Darjani (2013), for a truck at {with_unit(darjani.speed, 'speed', system)}.",
            darjani.note,
        ]
    if bearing := result.bearing:
        verdict = {True: "bearings may be ignored", False: "bearings add to the response", None: "undecided"}
        ratio = number(bearing.ratio) + _bounds(bearing, number)
        rows.append(("Girder over bearing stiffness", ratio, number(bearing.limit), verdict[bearing.passed]))
    if bearing or (darjani and darjani.in_range):
        notes.append(
            _model_note(result, any(check and check.low is not None for check in (bearing, darjani)))
        )
    return text_table("Vibration serviceability", "Quantity|Value|Limit|Verdict", rows, *notes)


def _darjani_rows(check: "DarjaniCheck", system: str) -> list[tuple[str, ...]]:
    def speeds(values: Iterable[float]) -> str:
        return ", ".join(with_unit(value, "speed", system) for value in values)

    unjudged = [
        ("k_b, periods in a crossing", number(check.k_b)),
        ("k_v, periods between heavy axles", number(check.k_v)),
        ("Resonant speeds of the span", speeds(check.resonant_speeds)),
        ("Speeds at which axles reinforce", speeds(check.axle_resonant_speeds)),
    ]
    if check.ringing_damage is not None:
        damage = check.ringing_damage
        unjudged.append(("Extra fatigue cycles per truck, from free vibration", number(damage.extra_cycles)))
        unjudged.append(("Fatigue life left with those cycles, at worst", f"{damage.life_factor:.0%}"))
        if damage.extra_cycles_above_threshold is not None:
            unjudged.append(("Extra cycles above the threshold", number(damage.extra_cycles_above_threshold)))
    if check.ringing is None or check.at_one_percent is None:
        return [(*row, "–", "–") for row in unjudged]
    unjudged.append(
        ("Deflection in free vibration", with_unit(check.ringing.deflection, "deflection", system))
    )
    unjudged.append(("Velocity in free vibration", with_unit(check.ringing.velocity, "velocity", system)))
    if not math.isclose(check.damping_ratio, 0.01):
        uncorrected = with_unit(check.at_one_percent.acceleration, "acceleration", system)
        unjudged.append(("Acceleration at 1 % damping", uncorrected))
    judged = (
        f"Acceleration at {100 * check.damping_ratio:.2g} % damping",
        with_unit(check.ringing.acceleration, "acceleration", system)
        + _bounds(check, lambda value: plain(value, "acceleration", system)),
        with_unit(check.limit, "acceleration", system),
        _verdict(check.passed),
    )
    return [*((*row, "–", "–") for row in unjudged), judged]


def worst_comfort_tables(result: "CheckResult", system: str, files: Mapping[str, str]) -> list[TextTable]:
    from shm.assess.comfort.verdict import severity

    sensors = result.comfort
    directions = {name: sensor.direction for name, sensor in sensors.items()}
    measures = {name: sensor.measures for name, sensor in sensors.items()}
    tables = [
        measures_table(measures, directions, system, "Each value is the greatest of any run or record.")
    ]
    for direction in dict.fromkeys(directions.values()):
        names = [name for name in sensors if directions[name] == direction]
        rows, notes = [], []
        for criterion in sensors[names[0]].criteria:
            name = max(names, key=lambda name: severity(sensors[name].criteria[criterion]))
            verdict = sensors[name].criteria[criterion]
            file = sensors[name].files[criterion]
            rows.append((*verdict_cells(verdict, system), f"{name}, {files.get(file, file)}"))
            notes.append(verdict.note and f"{verdict.title}: {verdict.note}")
        where = "The verdicts hold where the sensors are, which may not be where the deck moves most."
        tables.append(text_table(f"Comfort, {direction}", f"{VERDICT_COLUMNS}|Worst at", rows, where, *notes))
    return tables


def _crossing_fatigue_table(result: "CheckResult", system: str, names: Mapping[str, str]) -> TextTable:
    rows = [
        (
            name,
            with_unit(crossing.max_range, "stress", system),
            "–" if crossing.below_threshold is None else "no" if crossing.below_threshold else "YES",
            number(crossing.equivalent_cycles),
            number(crossing.code_cycles, 2),
            number(crossing.damage),
            show_years(crossing.life_years),
            names.get(crossing.case, crossing.case),
        )
        for name, crossing in result.fatigue.items()
    ]
    headings = (
        "Sensor|Stress range|Over threshold|Equivalent cycles|AASHTO's cycles|Miner's sum|Life, years|"
        "Worst in"
    )
    notes = {
        "Sensor": "The stress is that at the gauge.",
        "Life, years": "The life is from new, if every truck does the damage of this crossing.",
    }
    columns = dict(zip(headings.split("|"), zip(*rows, strict=True), strict=False))
    return filled_table("Fatigue for each crossing", columns, notes)
