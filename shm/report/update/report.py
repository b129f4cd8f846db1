"""The main report: one self-contained page, whose first printed sheet stands alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from os import PathLike

import numpy as np
from markupsafe import Markup

from shm.assess import CheckResult, assess_load_test
from shm.assess.cross_section import row_factors
from shm.assess.rating.rate import rate_bridge
from shm.assess.rating.results import RatingResult
from shm.config import Bridge
from shm.config.examples import example_warnings
from shm.errors import InputError
from shm.files import write_text
from shm.report.display import number
from shm.report.figures.girders import share_plates
from shm.report.figures.layout import plan_plate, truck_plate
from shm.report.figures.modal import shapes_figure, stabilisation_figure
from shm.report.page import Plate, render
from shm.report.tables import gauges
from shm.report.tables.check import verdict_tables, worst_comfort_tables
from shm.report.tables.csv_files import write_tables
from shm.report.tables.rating import rating_tables
from shm.report.tables.text import TextTable
from shm.report.update import conclusions, facts, figures, footfall, summary, tables
from shm.report.update.footbridge import TITLE as UNDER_PEOPLE
from shm.report.update.footbridge import footbridge_section
from shm.report.update.railway import railway_part
from shm.report.wording import counted, in_words
from shm.updating.forward import ForwardModel
from shm.updating.parameters import with_explicit_numbers
from shm.updating.predict import Prediction, predict
from shm.updating.results.result import UpdateResult

_SPEEDS = 12
_MOST_ROUTES, _MOST_SENSORS = 6, 2
_MOST_ROWS = 45  # a page
_RUNNING_TITLE = 80  # letters


@dataclass(frozen=True)
class Bullets:
    title: str
    lines: Sequence[str]


Part = str | Bullets | TextTable | Plate


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]


@dataclass(frozen=True)
class Report:
    html: str
    tables: tuple[TextTable, ...]

    def write_tables(self, folder: str | PathLike[str]) -> None:
        write_tables(folder, self.tables)


def write_report(result: UpdateResult, path: str | PathLike[str], system: str = "si") -> Report:
    report = compose_report(result, system)
    write_text(path, report.html)
    return report


def compose_report(result: UpdateResult, system: str) -> Report:
    if system not in ("si", "us"):
        raise InputError(f"there are no units '{system}'", 'Choose "si" or "us".')
    bridge, is_test = result.bridge, result.damage is None
    updated = result.calibration.likeliest_bridge(bridge)
    checks = assess_load_test(bridge, result.impact, posterior=result) if is_test else None
    rating, refusals = _rating(result) if is_test and bridge.rating else (None, [])
    predictions = _predictions(result) if is_test else []
    people = footbridge_section(result, system)
    railway = railway_part(result, system)

    alarms = [
        *example_warnings(bridge),
        *refusals,
        *(finding.text for finding in result.findings if finding.alarm),
    ]
    undetermined = [finding.text for finding in result.findings if finding.topic == "undetermined"]
    flags = [f"{run.name}: {run.warnings[0]}" for run in result.impact.runs if run.flagged]
    doubts = [*(finding.text for finding in result.findings), *result.impact.gauge_warnings]
    cautions = [
        text for text in (*(rating.warnings if rating else ()), *doubts) if text not in alarms + undetermined
    ]
    cautions += [text for text in people.cautions if text not in result.warnings]
    cautions += railway.cautions
    remarks = [text for text in result.warnings if text not in alarms + doubts + flags]

    def worded(texts: Sequence[str], title: str = "") -> Bullets:
        return Bullets(title, [in_words(text, bridge) for text in dict.fromkeys(texts)])

    sections = [
        Section("Cautions", [worded(cautions + flags)] * bool(cautions + flags)),
        Section("The bridge and the test", _setting(result, system)),
        Section("Results", _results(result, system)),
        Section(
            "Load rating", [*rating_tables(rating, system), worded(rating.assumptions)] if rating else []
        ),
        Section(UNDER_PEOPLE, people.parts),
        Section("Trains", railway.parts),
        Section("Code checks", _checks(bridge, checks, system) if checks else []),
        Section(
            "Assumptions, and the updated model",
            [
                Bullets("", list(facts.assumptions(result, system))),
                tables.parameter_table(result, system) if is_test else tables.damage_table(result),
                *(
                    [_road_sentence(result.road_level.mean)]
                    if result.road_level and is_test and _feels_road(bridge)
                    else []
                ),
                worded(
                    undetermined or ["The data informed every unknown."], "What the data could not determine"
                ),
            ],
        ),
        Section(
            "Evidence",
            [
                *_evidence(result, updated, predictions, checks, system),
                worded(remarks, "Remarks on the data"),
            ],
        ),
    ]
    title = f"{bridge.name}: " + (
        "change since the baseline"
        if not is_test
        else "load test"
        if bridge.runs or bridge.footfall_runs
        else "model update"
    )
    front = facts.front_facts(result, system)
    html = render(
        "update.html",
        title=title,
        running_title=_css_text(f"{title[:_RUNNING_TITLE]}, {facts.report_date(bridge)[:_RUNNING_TITLE]}"),
        facts=front,
        alarms=worded(alarms).lines,
        cards=[*people.cards, *railway.cards, *_cards(result, predictions, checks, rating, system)],
        caution_count=counted(count, "caution") if (count := len({*cautions, *flags})) else "",
        signers=[
            ("Prepared by", bridge.report.prepared_by or ""),
            ("Checked by", bridge.report.checked_by or ""),
        ],
        sections=[
            Section(
                section.title,
                [_shortened(part) if isinstance(part, TextTable) else part for part in section.parts],
            )
            for section in sections
            if section.parts
        ],
        version=version("bridge-shm"),
        seed=result.seed,
    )
    shown = [part for section in sections for part in section.parts if isinstance(part, TextTable)]
    listed = (front, *shown, gauges.reading_table(bridge, result.impact, system))
    return Report(html, tuple(table for table in listed if table.rows))


def _rating(result: UpdateResult) -> tuple[RatingResult | None, list[str]]:
    """A section that cannot be rated must not cost the update its results."""
    try:
        return rate_bridge(result.bridge, result, impact=result.impact), []
    except InputError as error:
        return None, [f"No load rating could be made: {error.cause}. `shm rate` says what it needs."]


def _css_text(text: str) -> Markup:
    """For a string in a style sheet, where HTML's escapes mean nothing."""
    return Markup("".join(letter if letter.isalnum() else f"\\{ord(letter):06x} " for letter in text))


def _is_for_people(bridge: Bridge) -> bool:
    """Then the rules for vehicles have no place in the report."""
    return not bridge.runs and (bool(bridge.footfall_runs) or bridge.assess.traffic == "foot")


def _cards(
    result: UpdateResult,
    predictions: Sequence[Prediction],
    checks: CheckResult | None,
    rating: RatingResult | None,
    system: str,
) -> list[summary.Card]:
    if checks is None:
        return [summary.damage_card(result), summary.fit_card(result)]
    # A model that failed is still drawn against the measurements, but gives no verdict.
    trusted = predictions if result.converged and result.explains_data else []
    cards = (
        rating and conclusions.rating_card(rating, system),
        conclusions.response_card(result.impact, system),
        None if _is_for_people(result.bridge) else summary.impact_card(result, trusted, checks, system),
        conclusions.sharing_card(result.bridge, result.impact, row_factors(result.bridge)),
        conclusions.deflection_card(result.bridge, checks, system),
        summary.comfort_card(result, trusted, checks, system),
        summary.fit_card(result),
    )
    return [card for card in cards if card]


def _setting(result: UpdateResult, system: str) -> list[Part]:
    bridge = result.bridge
    return [
        *([plan_plate(bridge, facts.placed(bridge), system)] if bridge.require_structure().has_deck else []),
        facts.lane_table(result, system),
        *(truck_plate(bridge, name, system) for name in facts.tested_vehicles(bridge)),
        facts.sensor_table(bridge, system),
        gauges.run_table(bridge, result.impact, system),
        footfall.footfall_run_table(bridge, system),
    ]


def _results(result: UpdateResult, system: str) -> list[Part]:
    bridge, impact, factors = result.bridge, result.impact, row_factors(result.bridge)
    parts: list[Part] = [*gauges.gauge_tables(bridge, impact, system), *share_plates(bridge, impact)]
    for name, row in impact.rows.items():
        parts += gauges.row_tables(bridge, name, row, factors, system)
    parts += [gauges.neutral_axis_table(impact, system), tables.mode_table(result)]
    return [part for part in parts if not isinstance(part, TextTable) or part.rows]


def _checks(bridge: Bridge, checks: CheckResult, system: str) -> list[Part]:
    """Without a detail to judge, the fatigue table would only repeat the gauges' stresses."""
    reasons = {title: in_words(_without_keys(why), bridge) for title, why in checks.not_checked.items()}
    shown = replace(
        checks, not_checked=reasons, fatigue=checks.fatigue if bridge.assess.detail_category else {}
    )
    files = (run.file for run in (*bridge.runs, *bridge.footfall_runs))
    names = dict(zip(files, [*bridge.run_names, *bridge.footfall_run_names], strict=True))
    made = worst_comfort_tables if _is_for_people(bridge) else verdict_tables
    return [replace(table, note=in_words(table.note, bridge)) for table in made(shown, system, names)]


def _without_keys(why: str) -> str:
    """A check for another kind of bridge names the keys that would make this one of that kind."""
    kind, is_for_others, _ = why.partition(" only:")
    return f"{kind} only." if is_for_others else why


def _shortened(table: TextTable) -> TextTable:
    """A comparison of many pages keeps only its rows with a remark."""
    if len(table.rows) <= _MOST_ROWS or table.columns[-1] != "Remark":
        return table
    rows = tuple(row for row in table.rows if row[-1])
    note = (
        f"Only the {len(rows)} of {len(table.rows)} cases with a remark are shown. The CSV tables hold them "
        "all."
    )
    return replace(table, rows=rows, note=f"{table.note} {note}".strip())


def _evidence(
    result: UpdateResult,
    updated: Bridge,
    predictions: Sequence[Prediction],
    checks: CheckResult | None,
    system: str,
) -> list[Part]:
    parts: list[Part] = [*tables.skill_tables(result)]
    if checks is not None:
        parts += _run_plates(result, predictions, checks, system)
        parts += footfall.footfall_plates(result, system)
    parts.append(
        "In the next tables, before and after are means, with 90 % predictive intervals in brackets."
    )
    parts += [*tables.comparison_tables(result, system), *_mode_plates(result, updated, system)]
    if checks is not None:
        parts += [*figures.posterior_plates(result, system), tables.sampler_table(result)]
    return parts


def _run_plates(
    result: UpdateResult, predictions: Sequence[Prediction], checks: CheckResult, system: str
) -> list[Plate]:
    kinds = predictions[0].quantities if predictions else {}
    governing = [name for name in result.impact.governing_sensors if name in kinds][:_MOST_SENSORS]
    unplaced = [name for name, sensor in result.bridge.sensors.items() if not sensor.is_predicted]
    shaken = sorted(
        (name for name, kind in kinds.items() if kind == "acceleration" and name not in unplaced),
        key=lambda name: -predictions[0].crossings[-1].sensors[name].peak.mean,
    )[:_MOST_SENSORS]
    codes, limit = summary.code_values(result.bridge, checks), summary.comfort_limit(result.bridge, checks)
    plates = [figures.speed_plate(predictions, name, system, codes, result) for name in governing]
    plates += [
        figures.speed_plate(predictions, name, system, {limit.title: limit.value} if limit else {}, result)
        for name in shaken[:1]
    ]
    recorded = list(dict.fromkeys(history.sensor for history in result.histories))
    road = figures.road_plate(result, system) if _feels_road(result.bridge) else None
    histories = figures.history_plates(result, [*governing, *shaken] or recorded[:_MOST_SENSORS], system)
    return [*plates, *histories, *([road] if road else [])]


def _predictions(result: UpdateResult) -> list[Prediction]:
    """Each tested vehicle and lane, over the speeds of the whole test."""
    runs = [run for run in result.impact.runs if not run.crawl and not run.flagged]
    if not runs or not result.calibration.lanes:
        return []
    tested = [run.speed_m_s for run in runs]
    speeds = np.linspace(max(0.8 * min(tested), 2.0), min(1.05 * max(tested), 100.0), _SPEEDS)
    routes = list(dict.fromkeys((run.vehicle, run.lane) for run in runs))[:_MOST_ROUTES]
    return [
        predict(result.bridge, result, vehicle=vehicle, lane=lane, speed=speeds, seed=result.seed)
        for vehicle, lane in routes
    ]


def _feels_road(bridge: Bridge) -> bool:
    """Trains are constant forces, so their runs say nothing of the surface."""
    return not bridge.runs or not all(bridge.vehicles[run.vehicle].is_train for run in bridge.runs)


def _road_sentence(level: float) -> str:
    from shm.config.traffic.roads import ROAD_CLASSES

    nearest = min(ROAD_CLASSES, key=lambda name: abs(np.log(level / ROAD_CLASSES[name])))
    return (
        f"The road acts like one of ISO 8608 class {nearest} ({number(level * 1e6, 2)} "
        "× 10⁻⁶ m³ at 0.1 cycles/m)."
    )


def _mode_plates(result: UpdateResult, updated: Bridge, system: str) -> list[Plate]:
    forward = ForwardModel(with_explicit_numbers(result.bridge), [], result.calibration.metadata.cutoff_hz)
    state = forward.state(updated, exact=True)
    if state.model.amplitudes is None:
        plates = [figures.shape_plate(result, state.model, state.order, system)]
    else:
        plates = figures.sensor_shape_plates(result)
    if result.modes.poles:
        caption = (
            "A mode shows as a column of poles that stay put as the model's order rises. "
            "On screen, point at a pole to see why it was rejected."
        )
        plates.insert(0, Plate("Stabilisation diagram", stabilisation_figure(result.modes), caption))
    if any(len(mode.shape) > 1 for mode in result.modes.modes):
        plates.append(
            Plate(
                "Measured mode shapes",
                shapes_figure(result.modes),
                "Each channel is scaled by its own typical amplitude.",
            )
        )
    return plates
