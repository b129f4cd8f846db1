"""The tables of `shm footbridge`."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from shm.assess.footbridge.ranges import ASSUMED
from shm.criteria import UNCONFIRMED
from shm.report.display import heading, in_unit, number, plain, with_unit
from shm.report.tables.text import OUTCOMES, TextTable, filled_table, text_table
from shm.units import from_si

if TYPE_CHECKING:
    from shm.assess.footbridge.results import Case, DamperDesign, Detuning, FootbridgeResult, WorstCase

METHOD_TITLES = {
    "hivoss": "HiVoSS, harmonic",
    "hivoss_spectral": "HiVoSS, spectral",
    "setra": "Sétra",
    "uk_crowd": "UK annex, crowd",
    "uk_walking": "UK annex, walkers",
    "uk_jogging": "UK annex, joggers",
}
_LOCK_IN_TITLES = {
    "dallard": "Dallard's formula",
    "hivoss": "HiVoSS, by acceleration",
    "uk_stability": "UK annex, stability",
}
_DAMPING_SOURCES = {"measured": "measured", "fitted": "fitted", "stated": "as stated"}
RANGE_SOURCES = {
    "given": "the range that was given",
    "monitored": "the range that was monitored",
    "posterior": "the updated model's interval",
    "priors": "the priors' interval",
    "assumed": "an assumed range, since none was measured",
}
DAMPER_STATES = {
    "sized": "with the new damper",
    "installed": "with its own dampers",
    "none": "with no damper",
}
#: A mode that uses less of a method's limit, under its every load, may be left out of that method's table.
NOTABLE = 0.2
_MOST_ROWS = 30
_BRACKETS = "In brackets are 90 % intervals."


def footbridge_tables(result: "FootbridgeResult", system: str = "si") -> list[TextTable]:
    tables = [
        _mode_table(result, system),
        *(
            _case_table(result, title, [case for case in result.cases if case.method == method], system)
            for method, title in METHOD_TITLES.items()
        ),
        _crowd_table(result, system),
        _lock_in_table(result),
        _damper_table(result, system),
        *(_detuning_table(result, each, system) for each in result.detuning),
    ]
    return [table for table in tables if table.rows]


def footbridge_sentences(result: "FootbridgeResult") -> list[str]:
    """What the tables leave unsaid."""
    lines = []
    if not result.cases:
        lines.append("No mode of the model lies where the chosen methods load it.")
    elif len({case.method for case in result.cases}) > 1:
        lines.append("The methods can differ by a factor of two: use the one that your specification names.")
    if result.unconfirmed:
        values = "; ".join(result.unconfirmed)
        lines.append(f"These values are {UNCONFIRMED}, so check them in your copy of the guide: {values}.")
    return lines


def share_of_limit(case: "Case") -> float:
    return max(case.peak, case.high or 0.0) / case.limit


def notable_cases(cases: Sequence["Case"]) -> tuple["Case", ...]:
    """Those of the modes that come near a method's limit, and of the one that comes nearest."""
    kept = [case for case in cases if share_of_limit(case) > NOTABLE or not case.passed]
    kept += {case.method: case for case in sorted(cases, key=share_of_limit)}.values()
    keys = {(case.method, case.mode, case.direction) for case in kept}
    return tuple(case for case in cases if (case.method, case.mode, case.direction) in keys)


def with_interval(value: float, low: float | None, high: float | None, show: Callable[[float], str]) -> str:
    if low is None or high is None or show(low) == show(high) == show(value):
        return show(value)
    return f"{show(value)} ({show(low)} to {show(high)})"


def whole_people(people: float) -> str:
    """Rounded down, since it is the most that are allowed."""
    return f"{math.floor(people + 1e-6):,}" if math.isfinite(people) else "no limit"


def load_in_words(case: "Case | WorstCase") -> str:
    if case.method is None:
        return "lateral stability"
    crowd = f"a group of {case.people:g}" if case.density is None else f"{number(case.density, 2)} people/m²"
    return f"{METHOD_TITLES[case.method]}, {crowd}"


def _mode_table(result: "FootbridgeResult", system: str) -> TextTable:
    modes = result.modes
    columns: dict[str, list[str]] = {
        "Mode": [str(mode.mode) for mode in modes],
        "Kind": [mode.kind for mode in modes],
        "Direction of load": [mode.direction for mode in modes],
        "Frequency, Hz": [
            with_interval(mode.frequency_hz, mode.frequency_low_hz, mode.frequency_high_hz, number)
            for mode in modes
        ],
        "Damping, %": [
            f"{plain(m.damping_ratio, 'damping', system)}, {_DAMPING_SOURCES[m.damping_source]}"
            for m in modes
        ],
        "With dampers, %": [plain(mode.damping_with_dampers, "damping", system) for mode in modes],
        heading("Modal mass", "mass", system): [plain(mode.modal_mass_kg, "mass", system) for mode in modes],
        heading("Moves most at x, y", "length", system): [_place(mode.x, mode.y, system) for mode in modes],
    }
    width = with_unit(result.walkway_width_m, "length", system)
    notes = {
        "Mode": f"They are those of the {result.model} model, with an empty walkway {width} wide.",
        "With dampers, %": "The damping with dampers is that of a single mode with the same peak.",
    }
    return filled_table("Modes that move the walkway", columns, notes)


def _place(x: float, y: float, system: str) -> str:
    return ", ".join(f"{in_unit(value, 'length', system):z.1f}" for value in (x, y))


def _case_table(result: "FootbridgeResult", title: str, cases: Sequence["Case"], system: str) -> TextTable:
    def show(value: float) -> str:
        return plain(value, "acceleration", system)

    count, cases = len(cases), notable_cases(cases) if len(cases) > _MOST_ROWS else cases
    empty = heading("Without the crowd's mass", "acceleration", system)
    peak = heading("Peak", "acceleration", system)
    columns = {
        "Mode": [result.mode_label(case.mode, case.direction) for case in cases],
        "Traffic": [case.traffic_class or "–" for case in cases],
        "People/m²": [number(case.density, 2) for case in cases],
        "People": [f"{case.people:,.0f}" for case in cases],
        "Hz": [number(case.frequency_hz) for case in cases],
        peak: [with_interval(case.peak, case.low, case.high, show) for case in cases],
        empty: [show(case.peak_on_empty_deck) if case.counts_crowd_mass else "–" for case in cases],
        "Comfort class": [_classes(case) for case in cases],
        "Limit": [show(case.limit) for case in cases],
        "Verdict": [_verdict(case) for case in cases],
    }
    notes = {
        "Mode": f"The other modes stay under {NOTABLE:.0%} of the limit." * (len(cases) < count),
        peak: _BRACKETS * any(case.low is not None for case in cases),
        "Verdict": "Once a crowd locks in, the sway can grow far beyond the peak shown."
        * any(case.locks_in for case in cases),
    }
    is_marked = any(case.is_unconfirmed and case.direction == "vertical" for case in cases)
    return filled_table(title + f" ({UNCONFIRMED})" * is_marked, columns, notes)


def _classes(case: "Case") -> str:
    if case.locks_in and not case.peak:
        return "–"
    if case.comfort_class_high in (None, case.comfort_class):
        return case.comfort_class or "–"
    likeliest = (case.comfort_class or "").removesuffix(
        f" ({UNCONFIRMED})"
    )  # the other name ends with it too
    return f"{likeliest}; may be {case.comfort_class_high}"


def _verdict(case: "Case") -> str:
    if case.locks_in:
        return "may lock in" if case.passed is None else "LOCK-IN"
    return "uncertain" if case.passed is None else OUTCOMES[case.passed]


def _crowd_table(result: "FootbridgeResult", system: str) -> TextTable:
    rows = []
    for crowd in result.greatest_crowds:
        why = "nothing, up to this density"
        if crowd.limited_by == "comfort":
            why = f"{with_unit(crowd.limit, 'acceleration', system)} in mode {crowd.mode}"
        elif crowd.limited_by:
            why = f"lock-in of mode {crowd.mode}"
        density = with_interval(crowd.density, crowd.low, crowd.high, lambda value: number(value, 2))
        why += f" ({UNCONFIRMED})" * crowd.is_unconfirmed
        rows.append((METHOD_TITLES[crowd.method], crowd.direction, density, whole_people(crowd.people), why))
    kept = f"comfort class {result.comfort_class}" if result.comfort_class else "each guide's limit"
    note = "The people are walking, and spread over the whole walkway."
    columns = "Method|Direction of load|People/m²|People|Limited by"
    return text_table(f"The greatest crowd that keeps {kept}", columns, rows, note)


def _lock_in_table(result: "FootbridgeResult") -> TextTable:
    rows = [
        (
            _LOCK_IN_TITLES[each.method] + f" ({UNCONFIRMED})" * each.is_unconfirmed,
            str(each.mode),
            number(each.frequency_hz),
            with_interval(each.people, each.low, each.high, whole_people),
            number(each.density, 2),
        )
        for each in result.lock_in
    ]
    note = (
        "The verdicts and the greatest crowd go by Dallard's formula, and not by HiVoSS's acceleration. If "
        "that gives fewer people, treat it as a warning."
    ) * any(each.method == "hivoss" for each in result.lock_in)
    columns = "Method|Mode|Hz|People|People/m²"
    return text_table("The crowd at which lateral lock-in starts", columns, rows, note)


def damper_mass(mass_kg: float | None, system: str) -> str:
    if mass_kg is None:
        return "none suffices"
    return with_unit(mass_kg, "mass", system) if system == "us" else f"{float(number(mass_kg)):,g} kg"


def _outcome(case: "WorstCase", system: str) -> str:
    if case.peak is None or case.limit is None:
        return "stable" if case.passed else "LOCK-IN"
    verdict = "met" if case.passed else "EXCEEDED" if case.peak > case.limit else "LOCK-IN"
    peak, limit = plain(case.peak, "acceleration", system), with_unit(case.limit, "acceleration", system)
    return f"{peak} against {limit}: {verdict}"


def damped_modes(result: "FootbridgeResult") -> set[int]:
    """Those on which the structure's own dampers act."""
    return {mode.mode for mode in result.modes if mode.damping_with_dampers is not None}


def _damper_table(result: "FootbridgeResult", system: str) -> TextTable:
    designs, damped = result.dampers, damped_modes(result)
    spring, dashpot = ("lbf/in", "lbf s/in") if system == "us" else ("kN/m", "kN s/m")
    lines: dict[str, Callable[[DamperDesign], str]] = {
        "Moving mass": lambda each: damper_mass(each.mass_kg, system),
        "Share of the modal mass": lambda each: f"{each.mass_ratio:.2%}",
        heading("Place x, y", "length", system): lambda each: _place(each.x, each.y, system),
        "Its own frequency, Hz": lambda each: number(each.frequency_hz, 4),
        "Its damping, %": lambda each: plain(each.damping_ratio, "damping", system),
        f"Spring, {spring}": lambda each: number(from_si(each.stiffness_n_m, "N/m", spring), 4),
        f"Dashpot, {dashpot}": lambda each: number(from_si(each.dashpot_n_s_m, "N s/m", dashpot), 4),
        "Travel each way, at most": lambda each: with_unit(each.stroke_m, "deflection", system, 2),
        "Worst peak without it": lambda each: _outcome(each.before, system),
        "Worst peak with it": lambda each: _outcome(each.after, system),
        "Load that gives that peak": lambda each: load_in_words(each.after),
        "Chance that it suffices": lambda each: (
            "–" if each.probability is None else f"{each.probability:.0%}"
        ),
        "Mass to allow for uncertainty": lambda each: damper_mass(each.robust_mass_kg, system),
    }
    rows = [(name, *map(cell, designs)) for name, cell in lines.items()]
    columns = ("Damper", *(f"Mode {result.mode_label(each.mode, each.direction)}" for each in designs))
    note = (
        "Each is sized for its own mode, under every load above and every thinner crowd. Its peaks are for "
        "the best estimate of the bridge. The mass in the "
        "last row also keeps the limits in about 95 % of an uncertain model's draws, and over the range of "
        f"frequency below, which is widened to ±{ASSUMED:.0%} unless it was given, or "
        "monitored through the seasons."
    )
    if any(each.mode in damped for each in designs):
        note += " These are in addition to the dampers in the bridge file."
    note += f" Lateral limits and lock-in rest on {UNCONFIRMED} values, unless you gave your own." * any(
        each.direction == "lateral" for each in designs
    )
    return TextTable("Tuned mass dampers", columns, tuple(row for row in rows if set(row[1:]) - {"–"}), note)


def _detuning_table(result: "FootbridgeResult", detuning: "Detuning", system: str) -> TextTable:
    """Its ends, its middle and its worst point."""
    points = detuning.points
    shown = sorted(
        {points[0], points[len(points) // 2], points[-1], detuning.worst}, key=lambda each: each.frequency_hz
    )
    columns = {
        "Frequency, Hz": [number(point.frequency_hz, 4) for point in shown],
        "Worst load": [load_in_words(point) for point in shown],
        "Peak": [_outcome(point, system) for point in shown],
        "Comfort class": [point.comfort_class or "–" for point in shown],
    }
    mode = f"Mode {result.mode_label(detuning.mode, detuning.direction)}"
    title = f"{mode}, {DAMPER_STATES[detuning.damper]}, as its frequency moves"
    return filled_table(title, columns, {"Peak": f"This is over {RANGE_SOURCES[detuning.source]}."})
