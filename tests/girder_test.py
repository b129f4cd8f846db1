"""A simulated load test of four girders, from the closed form of a simple span's moment and known shares."""

import numpy as np

from shm.config import parse
from shm.records import Channel, Record
from shm.updating.impact import measure_records

SPAN, RATE, LOADS, SPACING = 20.0, 100.0, (60e3, 120e3), 4.0
#: Of each girder: its modulus times its section modulus.
RIGIDITY = 2e9
GAUGES = ("G1", "G2", "G3", "G4")
SHARES = {"left": (0.4, 0.3, 0.2, 0.1), "middle": (0.2, 0.3, 0.3, 0.2), "right": (0.1, 0.2, 0.3, 0.4)}
PEAK = (120e3 * 5 + 60e3 * 3) / RIGIDITY


def history(speed, swing=0.0):
    """The strain of one girder under the whole truck. The vibration peaks with it, by `swing` of it."""
    time = np.arange(0, 2 + (SPAN + SPACING) / speed + 5, 1 / RATE)
    front = (time - 2) * speed
    moment = sum(
        load * np.clip(SPAN / 2 - np.abs(front - offset - SPAN / 2), 0, None) / 2
        for load, offset in zip(LOADS, (0, SPACING), strict=True)
    )
    since_peak = time - 2 - (SPAN / 2 + SPACING) / speed
    ringing = np.cos(2 * np.pi * 5 * since_peak) * np.exp(-0.6 * np.abs(since_peak)) * (front > 0)
    return moment / RIGIDITY + PEAK * swing * ringing


def readings(speed, shares, swing=0.0, names=GAUGES):
    strain, rng = history(speed, swing), np.random.default_rng(0)
    return {
        name: share * strain + rng.normal(0, 5e-5 * PEAK, len(strain))
        for name, share in zip(names, shares, strict=True)
    }


def tables_of(runs, **more):
    """`runs` are pairs of a lane and a speed."""
    return {
        "name": "Four girders",
        "structure": {"spans": [SPAN], "flexural_rigidity": 1e10, "mass_per_length": 6000},
        "lanes": {"left": {"y": 1.8}, "middle": {"y": 0}, "right": {"y": -1.8}},
        "vehicles": {"truck": {"axle_loads": LOADS, "axle_spacings": [SPACING]}},
        "sensors": {name: {"quantity": "strain", "unit": "strain"} for name in GAUGES},
        "gauge_rows": {"mid": {"sensors": ["G*"]}},
        "runs": [
            {"file": f"r{n}.csv", "lane": lane, "speed": speed} for n, (lane, speed) in enumerate(runs, 1)
        ],
        **more,
    }


def measured(tables, signals=None):
    bridge = parse(tables)
    signals = signals or [readings(run.speed, SHARES[run.lane]) for run in bridge.runs]
    records = [
        Record(tuple(Channel(name, values, "strain") for name, values in one.items()), RATE)
        for one in signals
    ]
    return bridge, measure_records(bridge, records)


def write_run(file, signals):
    columns = np.column_stack([np.arange(len(next(iter(signals.values())))) / RATE, *signals.values()])
    np.savetxt(file, columns, "%.6g", ",", header=",".join(["Time", *signals]), comments="")
