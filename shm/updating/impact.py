"""Measured impact factors. They sit here because the model's static shape gives each run its speed."""

from collections.abc import Sequence
from dataclasses import replace

from shm.config import Bridge
from shm.config.examples import example_warnings
from shm.crossings import ImpactResult, measure_runs
from shm.crossings.gauges import with_gauge_results
from shm.crossings.repeated import said_once
from shm.errors import InputError
from shm.readers import read_sensors
from shm.records import Record


def measure_impact(bridge: Bridge) -> ImpactResult:
    """Peaks, static peaks, impact factors and true speeds of the runs; and what each gauge and girder did."""
    if not bridge.runs:
        remedy = "Add a [[runs]] table for each crossing, with its file, vehicle and speed."
        raise InputError("there are no runs to measure", remedy, file=bridge.path)
    impact = measure_records(bridge, [read_sensors(bridge, run) for run in bridge.runs])
    return replace(impact, warnings=said_once(bridge, impact))


def measure_records(bridge: Bridge, records: Sequence[Record]) -> ImpactResult:
    """Its `warnings` hold each of each run's, after the file's name. `said_once` gives them for reading."""
    from shm.bridges import type_of

    modulus = bridge.assess.gauge_modulus(type_of(bridge).modulus if bridge.structure else None)
    impact = with_gauge_results(bridge, _timed(bridge, records), modulus)
    return replace(impact, warnings=(*example_warnings(bridge), *impact.warnings))


def _timed(bridge: Bridge, records: Sequence[Record]) -> ImpactResult:
    if bridge.structure is None or not any(sensor.is_predicted for sensor in bridge.sensors.values()):
        return measure_runs(bridge, records, {}, None)
    from shm.updating.forward import routes_of, stated_state

    state = stated_state(bridge)
    static_responses = {route: state.static_response(route) for route in routes_of(bridge)}
    return measure_runs(bridge, records, static_responses, float(state.model.frequencies_hz[0]))
