"""What was tested, by whom and on what assumptions: all that the report takes from the bridge file."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING

from shm.bridges import type_of
from shm.config import Bridge
from shm.errors import listed
from shm.report.display import heading, number, plain, unit_of, with_unit
from shm.report.places import Place, sensor_places
from shm.report.tables.text import TextTable, filled_table
from shm.report.update.footfall import footfall_sentence
from shm.report.update.tables import parameter_scale
from shm.report.wording import capitalised, counted, in_words, joined, lane_label, way_of
from shm.times import find_zone

if TYPE_CHECKING:
    from shm.updating.results.result import UpdateResult

NOT_STATED = "not stated"
_CODES = {
    "us": "AASHTO, United States",
    "europe": "the Eurocodes",
    "japan": "Japan",
    "china": "China",
    "none": "none is applied",
    None: "no jurisdiction is chosen, so all are shown",
}
_SENSORS = {"strain": "strain gauge", "acceleration": "accelerometer", "temperature": "thermometer"}


def report_date(bridge: Bridge) -> str:
    return bridge.report.date or date.today().isoformat()


def front_facts(result: "UpdateResult", system: str) -> TextTable:
    bridge, details = result.bridge, result.bridge.report
    facts = {
        "Bridge": " ".join(filter(None, [details.description, _structure(bridge, system)])),
        "Location": details.location,
        "Owner": details.owner,
        "Test": _test(result, system),
        "Vehicle": " ".join(_vehicle(bridge, name, system) for name in tested_vehicles(bridge)),
        "Sensors": _sensors(bridge, system),
        "Codes": capitalised(_CODES[bridge.assess.jurisdiction])
        + ". No load rating was made." * (not bridge.rating),
        "Prepared": f"{report_date(bridge)}, by {details.prepared_by or f'({NOT_STATED})'}",
    }
    return TextTable(
        "The bridge and the test",
        ("Item", "Statement"),
        tuple((key, text) for key, text in facts.items() if text),
    )


def tested_vehicles(bridge: Bridge) -> list[str]:
    return list(dict.fromkeys(run.vehicle for run in bridge.runs))


def _structure(bridge: Bridge, system: str) -> str:
    structure, settings = bridge.require_structure(), bridge.assess
    model = type_of(bridge).description
    if not structure.has_deck:
        return f"Modelled as {model}, with no deck for traffic."
    spans = joined([plain(span, "length", system) for span in structure.spans])
    parts = [
        f"{counted(len(structure.spans), 'continuous span' if structure.spans[1:] else 'span')} of "
        f"{spans} {unit_of('length', system)}"
    ]
    if bridge.deck_width:
        parts.append(f"{with_unit(bridge.deck_width, 'length', system)} wide")
    if structure.radius:
        parts.append(f"on a radius of {with_unit(abs(structure.radius), 'length', system)}")
    material = f"{settings.material} " if settings.material else ""
    parts += (
        [f"on {counted(settings.girders, f'{material}girder')}"] if settings.girders else [material.strip()]
    )
    return f"{capitalised(', '.join(filter(None, parts)))}. Modelled as {model}."


def _test_date(result: "UpdateResult") -> str:
    if stated := result.bridge.report.test_date:
        return stated
    zone = find_zone(result.bridge.timezone) if result.bridge.timezone else UTC
    starts = (run.passage.record.start_ns for run in result.impact.runs)
    days = sorted({datetime.fromtimestamp(start / 1e9, zone).date().isoformat() for start in starts if start})
    return " to ".join(dict.fromkeys(days[:1] + days[-1:])) or f"Date {NOT_STATED}"


def _test(result: "UpdateResult", system: str) -> str:
    bridge, runs = result.bridge, result.impact.runs
    sentences = [_test_date(result) + (f", by {bridge.report.tested_by}" if bridge.report.tested_by else "")]
    if used := [run for run in runs if not run.flagged]:
        parts = [counted(sum(run.crawl for run in used), "crawl")]
        if speeds := sorted(run.speed_m_s for run in used if not run.crawl):
            ends = " to ".join(
                dict.fromkeys(plain(speed, "speed", system, 2) for speed in (speeds[0], speeds[-1]))
            )
            parts.append(f"{counted(len(speeds), 'run')} at {ends} {unit_of('speed', system)}")
        lanes = list(dict.fromkeys(lane_label(bridge, run.lane) for run in used if run.lane))
        sentences.append(joined(parts) + f", in lane{'s' * (len(lanes) > 1)} {joined(lanes)}" * bool(lanes))
    if flagged := len(runs) - len(used):
        sentences.append(f"Left out because they do not match the log: {counted(flagged, 'run')}")
    if bridge.footfall_runs:
        sentences.append(footfall_sentence(bridge))
    if bridge.records:
        sentences.append(counted(len(bridge.records), "ambient record"))
    return " ".join(f"{capitalised(text).rstrip('.')}." for text in sentences)


def _vehicle(bridge: Bridge, name: str, system: str) -> str:
    vehicle = bridge.vehicles[name]
    if vehicle.is_train:
        extremes = dict.fromkeys(plain(pick(vehicle.axle_loads), "force", system) for pick in (min, max))
        return (
            f"{capitalised(name)}: {with_unit(sum(vehicle.axle_loads), 'force', system)}, on "
            f"{len(vehicle.axle_loads)} axles of {' to '.join(extremes)} {unit_of('force', system)}, over "
            f"{with_unit(vehicle.offsets[-1], 'length', system)}."
        )
    loads = joined([plain(load, "force", system) for load in vehicle.axle_loads])
    spacings = joined([plain(spacing, "length", system) for spacing in vehicle.axle_spacings])
    return (
        f"{capitalised(name)}: {with_unit(sum(vehicle.axle_loads), 'force', system)}, on axles of {loads} "
        f"{unit_of('force', system)}"
        + f", {spacings} {unit_of('length', system)} apart" * bool(spacings)
        + "."
    )


def instruments(bridge: Bridge) -> dict[str, Place]:
    """The sensors that were on the bridge: no rated section, and no mean of other sensors."""
    columns = {
        (sensor.columns or (name,))[0] for name, sensor in bridge.sensors.items() if not sensor.is_mean
    }
    return {
        name: place
        for name, place in sensor_places(bridge).items()
        if name not in bridge.rating
        and not (bridge.sensors[name].is_mean and columns >= {*bridge.sensors[name].columns})
    }


def placed(bridge: Bridge) -> dict[str, Place]:
    return {name: place for name, place in instruments(bridge).items() if place.x is not None}


def _sensors(bridge: Bridge, system: str) -> str:
    if not (places := instruments(bridge)):
        return ""
    kinds = Counter(bridge.sensors[name].quantity for name in places)
    text = (
        joined([counted(count, _SENSORS.get(kind, f"{kind} sensor")) for kind, count in kinds.items()]) + "."
    )
    sections = Counter(
        plain(x, "length", system) for x in sorted(place.x or 0.0 for place in placed(bridge).values())
    )
    if sections:
        where = listed([f"{count} at {x} {unit_of('length', system)}" for x, count in sections.items()], 8)
        text += f" Along the deck: {where}."
    if unplaced := len(places) - sections.total():
        text += f" No place is given for {unplaced}."
    return capitalised(text)


def sensor_table(bridge: Bridge, system: str) -> TextTable:
    places = placed(bridge)
    sensors = [bridge.sensors[name] for name in places]
    means = {
        column: name
        for name, mean in bridge.sensors.items()
        if mean.is_mean and mean.is_predicted
        for column in mean.columns
    }
    columns = {
        "No.": [str(number) for number in range(1, len(places) + 1)],
        "Sensor": list(places),
        "Measures": [str(sensor.quantity) for sensor in sensors],
        heading("Along", "length", system): [plain(place.x, "length", system) for place in places.values()],
        heading("Left", "length", system): [
            plain(None if place.is_inferred else place.y, "length", system) for place in places.values()
        ],
        "Member": [sensor.member or "–" for sensor in sensors],
        heading("Height", "height", system): [plain(sensor.height, "height", system) for sensor in sensors],
        heading("Below the axis", "height", system): [
            plain(sensor.depth, "height", system) for sensor in sensors
        ],
        "In the model": [
            "yes"
            if sensor.is_predicted
            else f"in the mean {means[column]}"
            if (column := (sensor.columns or (name,))[0]) in means
            else "no"
            for name, sensor in zip(places, sensors, strict=True)
        ],
    }
    unplaced = [name for name in instruments(bridge) if name not in places]
    note = f"No place is given for {', '.join(unplaced)}. Their readings are still reported." * bool(unplaced)
    return filled_table("Sensors", columns, {"Sensor": note})


def lane_table(result: "UpdateResult", system: str) -> TextTable:
    bridge, runs = result.bridge, [run for run in result.impact.runs if not run.flagged]
    lanes = bridge.lanes
    columns = {
        "Lane": [lane_label(bridge, name) for name in lanes],
        heading("Left of the centreline", "length", system): [
            plain(lane.y, "length", system) for lane in lanes.values()
        ],
        "Driven": [way_of(bridge, lane.direction) for lane in lanes.values()],
        "Crawls": [str(sum(run.crawl for run in runs if run.lane == name)) for name in lanes],
        "Runs at speed": [str(sum(not run.crawl for run in runs if run.lane == name)) for name in lanes],
    }
    return filled_table("Lanes", columns, {})


def _freed_vehicle_values(result: "UpdateResult", system: str) -> Iterator[str]:
    named, learned = {estimate.path for estimate in result.estimates}, result.calibration
    for path, draws in learned.parameters.items():
        if path.startswith("vehicles.") and path not in named:
            scale, unit = parameter_scale(path, learned.metadata.units[path], system)
            yield f"{in_words(path, result.bridge)} to {number(draws.mean() * scale)} {unit}".rstrip()


def assumptions(result: "UpdateResult", system: str) -> Iterator[str]:
    """The engineer's own, and then the program's."""
    bridge = result.bridge
    yield from bridge.report.assumptions
    yield "The bridge is taken to be linear and elastic in the test, and to carry no other traffic in a run."
    if bridge.footfall_runs:
        yield "People in the test are taken as forces of uncertain size, with no mass or damping."
    if result.damage is None:
        unknown = joined([in_words(estimate.path, bridge) for estimate in result.estimates])
        freed = joined(list(_freed_vehicle_values(result, system)))
        yield (
            "The update could change "
            f"{unknown if len(result.estimates) < 8 else 'the values in the next table'}. "
            + f"It also set {freed}. "
            * bool(freed)
            + "All else, such as the spans, the axle loads and the places of the lanes and the sensors, is "
            "as stated unless it is among them."
        )
    if result.impact.runs:
        yield (
            "An impact factor is a run's peak over that of the same vehicle's crawls in the same lane, "
            "less one."
        )
    if plain_rows := [name for name, row in bridge.gauge_rows.items() if not row.weights]:
        yield (
            f"The girders of row {joined(plain_rows)} are taken to be alike, with their gauges at one height."
        )
    yield (
        "Intervals hold 90 % of the probability. Code values are from secondary sources, and not from the "
        "codes' texts."
    )
