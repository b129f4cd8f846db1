"""The check under trains, in words and tables."""

import math
from typing import TYPE_CHECKING

from shm.report.display import heading, in_unit, number, plain, unit_of, with_unit
from shm.report.tables.text import TextTable, filled_table, text_table
from shm.report.wording import joined

if TYPE_CHECKING:
    from shm.assess.railway.results import RailwayResult, TrainEnvelope

_MOST_MODES, _MOST_NAMED = 12, 3


def _whole(speed: float, system: str) -> str:
    """Rounded down, as a speed limit must be."""
    return str(math.floor(in_unit(speed, "speed", system) + 1e-6))


def speed_text(speed: float, system: str) -> str:
    return f"{_whole(speed, system)} {unit_of('speed', system)}"


def _nearest(speed: float, system: str) -> str:
    return f"{in_unit(speed, 'speed', system):.0f}"


def railway_headline(result: "RailwayResult", system: str) -> str:
    if result.withheld:
        return "No speed can be given"
    if result.highest_line_speed_m_s is None:
        return (
            "No speed that was tried is sure to keep the limit"
            if result.draws
            else "The limit is exceeded at the lowest speed that was tried"
        )
    speed = speed_text(result.highest_line_speed_m_s, system)
    if not result.limit_reached:
        return f"The limit is kept at every line speed tried, up to {speed}"
    return f"The highest line speed is {speed}"


def railway_sentences(result: "RailwayResult", system: str) -> list[str]:
    """What follows the headline."""
    track = "ballasted track" if result.ballast else "track without ballast"
    limit = f"{with_unit(result.limit, 'acceleration', system)} for {track}"
    if result.withheld:
        return [result.withheld, f"The limit is {limit}."]
    lines = [f"The limit is {limit}."]
    if result.highest_speed_m_s:
        names, sure = list(result.trains), " with 95 % probability" * bool(result.draws)
        under = joined(names) if len(names) <= _MOST_NAMED else f"all {len(names)} trains"
        lines = [
            f"Under {under}, the limit of {limit} is kept{sure} up to "
            f"{speed_text(result.highest_speed_m_s, system)}, which is {result.speed_factor:g} times that "
            "line speed."
        ]
    if result.governing_train and len(result.trains) > 1:
        lines.append(f"{result.governing_train} exceeds it first.")
    if result.speed_interval and result.limit_reached and result.likeliest_speed_m_s:
        low, high = result.speed_interval.low, result.speed_interval.high
        beyond = " or more" * bool(high >= result.envelope.speeds_m_s[-1])
        lines.append(
            f"The likeliest model keeps it up to {speed_text(result.likeliest_speed_m_s, system)} (90 %: "
            f"{_whole(low, system)} to {speed_text(high, system)}{beyond})."
        )
    if result.line_speed_m_s and result.design_speed_m_s:
        verdict = {
            True: "is within the limit",
            False: "EXCEEDS the limit",
            None: f"is undecided: {100 * (result.exceedance or 0):.0f} % of the draws exceed the limit",
        }[result.keeps_limit]
        unit = unit_of("speed", system)
        lines.append(
            f"The line's {_nearest(result.line_speed_m_s, system)} {unit}, checked up to "
            f"{_nearest(result.design_speed_m_s, system)} {unit}, {verdict}."
        )
    return lines


def railway_basis(result: "RailwayResult") -> list[str]:
    unconfirmed = [f"Unconfirmed: {'; '.join(result.unconfirmed)}."] * bool(result.unconfirmed)
    return [*result.assumptions, *unconfirmed]


def railway_tables(result: "RailwayResult", system: str) -> list[TextTable]:
    tables = [_train_table(result, system), _sensor_table(result, system), _mode_table(result)]
    return [table for table in tables if table.rows]


def _train_table(result: "RailwayResult", system: str) -> TextTable:
    trains = list(result.trains.values())

    def between(train: "TrainEnvelope") -> str:
        return " to ".join(dict.fromkeys(_nearest(speed, system) for speed in train.peak_range_m_s))

    def interval(train: "TrainEnvelope") -> str:
        if train.peak_interval is None:
            return "–"
        return " to ".join(
            plain(bound, "acceleration", system)
            for bound in (train.peak_interval.low, train.peak_interval.high)
        )

    def kept(train: "TrainEnvelope") -> str:
        if train.highest_speed_m_s is None:
            return "–" if result.withheld else "none"
        return _whole(train.highest_speed_m_s, system) + " or more" * (not train.limit_reached)

    kept_heading = heading("Limit kept up to", "speed", system)
    is_wide = any(train.y_m for train in trains)
    columns = {
        "Train": list(result.trains),
        heading("Speeds", "speed", system): [between(train) for train in trains],
        heading("Peak", "acceleration", system): [
            plain(train.peak, "acceleration", system) for train in trains
        ],
        "90 % interval": [interval(train) for train in trains],
        heading("At", "speed", system): [_nearest(train.worst_speed_m_s, system) for train in trains],
        heading("x", "length", system): [f"{in_unit(train.x_m, 'length', system):z.1f}" for train in trains],
        heading("y", "length", system): [
            f"{in_unit(train.y_m, 'length', system):z.1f}" if is_wide else "–" for train in trains
        ],
        "Track": [train.lane or "–" for train in trains],
        kept_heading: [kept(train) for train in trains],
    }
    note = "The last column is a running speed, not a line speed, and comes from a search of all speeds."
    return filled_table("The deck's acceleration under each train", columns, {kept_heading: note})


def _sensor_table(result: "RailwayResult", system: str) -> TextTable:
    rows = []
    for sensor in next(iter(result.trains.values())).sensors:
        name = max(result.trains, key=lambda train: result.trains[train].sensors[sensor].peak)
        own = result.trains[name].sensors[sensor]
        rows.append(
            (sensor, plain(own.peak, "acceleration", system), name, _nearest(own.worst_speed_m_s, system))
        )
    columns = f"Sensor|{heading('Peak', 'acceleration', system)}|Train|{heading('At', 'speed', system)}"
    return text_table("At the accelerometers", columns, rows)


def _mode_table(result: "RailwayResult") -> TextTable:
    rows = [
        (
            str(mode.number),
            number(mode.frequency_hz) + " (measured)" * mode.is_frequency_measured,
            number(100 * mode.damping_ratio),
            mode.damping_source,
        )
        for mode in result.modes[:_MOST_MODES]
    ]
    more = f"These are the lowest {_MOST_MODES} of {len(result.modes)}." * (len(result.modes) > _MOST_MODES)
    return text_table(
        "Modes that the trains excite", "Mode|Frequency, Hz|Damping, %|Damping from", rows, more
    )
