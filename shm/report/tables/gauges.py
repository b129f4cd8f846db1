"""The tables of what a load test shows of each gauge and girder."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from shm.config import Bridge
from shm.crossings.gauges.summary import well_loaded
from shm.report.display import heading, plain, unit_of, with_unit
from shm.report.tables.text import TextTable, filled_table, show_factor, text_table
from shm.report.wording import capitalised, counted, in_words, joined, lane_label

if TYPE_CHECKING:
    from shm.assess.codes.distribution import DistributionFactor
    from shm.crossings import ImpactResult
    from shm.crossings.results import GaugeResult, RowResult

RowFactors = Mapping[str, Sequence["DistributionFactor"]]
_METHODS = {"influence_fit": "no crawl", "low_pass": "no crawl"}
#: More lanes than this do not fit across a page beside the sums.
_MOST_LANE_COLUMNS = 6


def _percent(share: float) -> str:
    return f"{100 * share:z.1f}" if math.isfinite(share) else "–"


def gauge_tables(bridge: Bridge, impact: "ImpactResult", system: str) -> list[TextTable]:
    """One for each quantity."""
    kinds = dict.fromkeys(gauge.quantity for gauge in impact.gauges.values())
    return [
        _gauge_table(
            bridge,
            {name: gauge for name, gauge in impact.gauges.items() if gauge.quantity == kind},
            kind,
            system,
        )
        for kind in kinds
    ]


def _gauge_table(bridge: Bridge, gauges: Mapping[str, "GaugeResult"], kind: str, system: str) -> TextTable:
    listed = list(gauges.values())
    columns = {
        "Sensor": [name + " (mean)" * bridge.sensors[name].is_mean for name in gauges],
        heading("Peak", kind, system): [plain(gauge.sign * gauge.peak, kind, system) for gauge in listed],
        heading("Stress", "stress", system): [
            plain(gauge.sign * gauge.stress if kind == "strain" else None, "stress", system)
            for gauge in listed
        ],
        "In run": [gauge.peak_run or "–" for gauge in listed],
        heading("Static", kind, system): [
            plain(gauge.sign * gauge.static_peak, kind, system) for gauge in listed
        ],
        "In lane": [lane_label(bridge, gauge.lane, short=True) or "–" for gauge in listed],
        "Repeat, %": [_percent(gauge.repeatability) for gauge in listed],
        "Residual, %": [_percent(gauge.residual) for gauge in listed],
        "Impact factor": [show_factor(gauge.impact_factor) for gauge in listed],
        "Amplification": [show_factor(gauge.amplification) for gauge in listed],
        "Load": [_loading(gauge) for gauge in listed],
    }
    notes = {
        "Repeat, %": "Repeat is the range of the crawls' peaks in that lane, divided by their mean.",
        "Residual, %": "Residual is the largest reading left after a crawl, as a share of the static peak.",
        "Impact factor": "The impact factor is the greatest in the runs that load the gauge well. It may be "
        "from another lane than the two peaks.",
        "Amplification": (
            "The amplification is the greatest impact factor if the truck had followed the same path as in "
            "the crawls."
        ),
        "Load": "A lightly loaded gauge reads under half as much as the most loaded one, so its factor does "
        "not govern.",
    }
    table = filled_table(f"{capitalised(kind)} at each sensor", columns, notes)
    moduli = [
        gauge.stress / gauge.peak for gauge in listed if kind == "strain" and math.isfinite(gauge.stress)
    ]
    stress = "Stresses need a modulus, which is not given."
    if moduli:
        stress = f"Stresses are the truck's alone, for a modulus of {with_unit(moduli[0], 'stress', system)}."
    extra = f"Tension is positive. {stress} " * (kind == "strain")
    return TextTable(table.title, table.columns, table.rows, extra + table.note)


def _loading(gauge: "GaugeResult") -> str:
    if not math.isfinite(gauge.peak):
        return "not read"
    if not math.isfinite(gauge.static_peak):
        return "–"
    if not gauge.is_clear:
        return "in the noise"
    return "high" if gauge.governs else "light" if math.isfinite(gauge.impact_factor) else "–"


def run_table(bridge: Bridge, impact: "ImpactResult", system: str) -> TextTable:
    loaded = well_loaded(bridge, impact.runs)
    worst = {
        run: max(
            [name for other, name in loaded if other is run]
            or [
                name
                for name in impact.governing_sensors
                if name in run.sensors and not (run.crawl or run.flagged)
            ],
            key=lambda name: run.sensors[name].impact_factor,
            default=None,
        )
        for run in impact.runs
    }
    runs = impact.runs
    columns = {
        "Run": [run.name for run in runs],
        "Vehicle": [run.vehicle if len({other.vehicle for other in runs}) > 1 else "–" for run in runs],
        "Lane": [lane_label(bridge, run.lane) or "–" for run in runs],
        heading("Logged", "speed", system): [plain(run.logged_speed_m_s, "speed", system) for run in runs],
        heading("True", "speed", system): [plain(run.speed_m_s, "speed", system) for run in runs],
        "Impact factor": [
            show_factor(run.sensors[name].impact_factor if name else None) for run, name in worst.items()
        ],
        "At": [name or "–" for name in worst.values()],
        "Path effect": [show_factor(run.path_effects.get(name or "")) for run, name in worst.items()],
        "Amplification": [
            show_factor(run.amplification(name) if name else None) for run, name in worst.items()
        ],
        "Use": [
            "FLAGGED, not used"
            if run.flagged
            else ", ".join(
                filter(
                    None,
                    [
                        "crawl" * run.crawl,
                        _METHODS.get(run.method),
                        "validation" * (run.role != "calibration"),
                    ],
                )
            )
            or "–"
            for run in runs
        ],
    }
    notes = {
        "Run": "The true speed is estimated from the signal.",
        "Impact factor": "The impact factor is the run's greatest on any gauge that it loads well.",
        "Path effect": "The path effect is how much more that gauge read only because the truck drove off "
        "the crawls' path. The amplification is the remainder, which is due to vibration.",
    }
    return filled_table("Runs", columns, notes)


def reading_table(bridge: Bridge, impact: "ImpactResult", system: str) -> TextTable:
    """Every sensor in every run. It is too long for a page, and is for a spreadsheet."""
    rows = [
        (
            run.name,
            run.file,
            lane_label(bridge, run.lane),
            plain(run.speed_m_s, "speed", system, 4),
            "flagged" if run.flagged else "crawl" if run.crawl else "at speed",
            name,
            unit_of(kind := bridge.sensors[name].quantity, system),
            *(plain(value, kind, system, 5) for value in (sensor.peak, sensor.static_peak)),
            plain(run.passage.residuals.get(name), kind, system),
            *map(show_factor, (sensor.impact_factor, run.path_effects.get(name), run.amplification(name))),
        )
        for run in impact.runs
        for name, sensor in run.sensors.items()
    ]
    columns = (
        f"Run|File|Lane|{heading('Speed', 'speed', system)}|Kind|Sensor|Unit|Peak|Static peak|Residual|"
        "Impact factor|Path effect|Amplification"
    )
    return text_table("Every reading", columns, rows, "Peaks are magnitudes.")


def row_tables(
    bridge: Bridge, name: str, row: "RowResult", factors: RowFactors, system: str
) -> list[TextTable]:
    if not row.shares:
        return []
    lanes, kind = list(row.shares), bridge.sensors[row.sensors[0]].quantity
    doubt = f"These cannot be taken as shares of the load: {'; '.join(row.doubts)}." * bool(row.doubts)
    tables = []
    for first in range(0, len(lanes), _MOST_LANE_COLUMNS):
        shown = lanes[first : first + _MOST_LANE_COLUMNS]
        columns = ("Gauge", *(f"Lane {lane_label(bridge, lane)}" for lane in shown))
        rows = [(gauge, *(show_factor(row.shares[lane][gauge]) for lane in shown)) for gauge in row.sensors]
        rows.append(
            (heading("Sum", kind, system), *(plain(row.totals[lane], kind, system) for lane in shown))
        )
        rows.append(("Crawls", *(str(len(row.crawls[lane])) for lane in shown)))
        note = f"Under one truck, at the peak of the row's sum. The gauges run from left to right. {doubt}"
        tables.append(
            TextTable(f"Girder shares: {name}", columns, tuple(rows), in_words(note.strip(), bridge))
        )
    return [*tables, _factor_table(bridge, name, row, factors.get(name, ()), doubt)]


def greatest_factor(row: "RowResult", girder: str, trucks: int) -> tuple[float, str] | None:
    """The greatest measured distribution factor of an inner or an outer girder, and its gauge."""
    gauges = row.sensors[1:-1] if girder == "inner" else (row.sensors[0], row.sensors[-1])
    sums = [sums for sums in row.superposed if min(sums.trucks, 2) == trucks]
    return max(((each.factor(gauge), gauge) for each in sums for gauge in gauges), default=None)


def _factor_table(
    bridge: Bridge, name: str, row: "RowResult", factors: Sequence["DistributionFactor"], doubt: str
) -> TextTable:
    rows = []
    for girder in ("inner", "outer"):
        if one := greatest_factor(row, girder, 1):
            more = greatest_factor(row, girder, 2)
            gauges = ", ".join(dict.fromkeys(found[1] for found in (one, more) if found))
            rows.append(
                (girder, "Measured", show_factor(one[0]), show_factor(more and more[0]), f"At {gauges}")
            )
            rows += [
                (
                    girder,
                    code.rule,
                    show_factor(code.one_lane),
                    show_factor(code.more_lanes),
                    in_words(code.note, bridge),
                )
                for code in factors
                if code.girder == girder
            ]
    notes = [
        "In lanes for each girder. The measured ones are the greatest sums of shares over the tested lanes,"
    ]
    notes.append("times 1.2 for one truck, 1.0 for two and 0.85 for three, for multiple presence.")
    notes.append("A truck nearer to a girder than those lanes would give it more.")
    for sums in row.superposed[1:]:
        pairs = dict.fromkeys(
            joined([lane_label(bridge, lane) for lane in group]) for group in sums.lanes.values()
        )
        notes.append(f"For {counted(sums.trucks, 'truck')}: lanes {'; or '.join(pairs)}.")
        if sums.overlap:
            notes.append("These lanes are too close to hold a truck each, so their sum is only a guide.")
    if len(row.superposed) < 2:
        notes.append("No two lanes in different places were crawled, so none are superposed.")
    columns = "Girder|Source|One lane|Two or more|Remark"
    return text_table(
        f"Distribution factors for moment: {name}",
        columns,
        rows,
        *notes,
        "These factors are unreliable, for the reasons given under the girder shares." * bool(doubt),
    )


def neutral_axis_table(impact: "ImpactResult", system: str) -> TextTable:
    axes = list(impact.neutral_axes.values())

    def heights(title: str, key: str) -> dict[str, list[str]]:
        return {
            heading(title, "height", system): [plain(getattr(axis, key), "height", system) for axis in axes]
        }

    columns = {
        "Place": list(impact.neutral_axes),
        "Lower gauge": [axis.lower for axis in axes],
        "Upper gauge": [axis.upper for axis in axes],
        **heights("Apart", "distance"),
        **heights("Axis above the lower", "above_lower_gauge"),
        **heights("Least", "low"),
        **heights("Greatest", "high"),
        **heights("Above the underside", "above_underside"),
        "Crawls": [str(axis.crawls) for axis in axes],
    }
    note = (
        "From the crawls that bend each girder well. An axis above the girder's own centroid shows "
        "composite action."
    )
    return filled_table("Neutral axes", columns, {"Place": note})


def result_tables(
    bridge: Bridge, impact: "ImpactResult", factors: RowFactors, system: str
) -> list[TextTable]:
    tables = [
        run_table(bridge, impact, system),
        *gauge_tables(bridge, impact, system),
        *(
            table
            for name, row in impact.rows.items()
            for table in row_tables(bridge, name, row, factors, system)
        ),
        neutral_axis_table(impact, system),
    ]
    return [table for table in tables if table.rows]
