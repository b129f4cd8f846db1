"""Railway spans with known answers, and a simulated one whose runs are trains."""

import math

from shm.config import parse

#: Span in m, mass in kg/m, frequency in Hz and damping ratio.
SPAN_5, SPAN_15, SPAN_30 = (5, 7000, 16, 0.02), (15, 15_000, 5, 0.01), (30, 25_000, 3, 0.01)
#: By CALDINTAV 3.0, at midspan: bridge, train, km/h, modes, sleepers' spacing, mm and m/s^2.
CROSSINGS = [
    (SPAN_15, "HSLM-A1", 324, 3, None, 58.586, 55.11),
    (SPAN_15, "HSLM-A1", 200, 3, None, 5.434, 2.556),
    (SPAN_15, "HSLM-A10", 243, 3, None, 27.135, 22.20),
    (SPAN_30, "HSLM-A10", 291.6, 3, None, 35.856, 10.592),
    (SPAN_30, "HSLM-A1", 194.4, 3, None, 14.080, 3.469),
    (SPAN_30, "HSLM-A3", 216, 3, None, 6.757, 0.669),
    (SPAN_5, "HSLM-A2", 218.88, 1, None, 3.129, 21.03),
    (SPAN_5, "HSLM-A2", 218.88, 1, 0.6, 2.681, 16.23),
]
#: The 30 m span at midspan, from 144 to 360 km/h in steps of 2: the worst speed, its peak, and the first
#: speed over 3.5 m/s^2.
SWEEP = {
    "HSLM-A1": (194, 3.472, None),
    "HSLM-A2": (204, 2.009, None),
    "HSLM-A3": (324, 1.145, None),
    "HSLM-A4": (228, 1.989, None),
    "HSLM-A5": (236, 3.327, None),
    "HSLM-A6": (248, 4.930, 242),
    "HSLM-A7": (260, 6.865, 250),
    "HSLM-A8": (270, 7.902, 256),
    "HSLM-A9": (278, 9.576, 262),
    "HSLM-A10": (290, 10.796, 266),
}


def rigidity(span, mass, frequency):
    return mass * (2 * frequency * span**2 / math.pi) ** 2


def span_tables(span, mass, frequency, damping, *, structure=(), railway=(), **tables):
    """A simple span on perfect track, with its own damping and two sensors in the middle."""
    beam = {"flexural_rigidity": rigidity(span, mass, frequency), "mass_per_length": mass, "damping": damping}
    return {
        "name": f"span of {span} m",
        "structure": {"spans": [span], **beam, **dict(structure)},
        "railway": {"track_defects": "none", **dict(railway)},
        "sensors": {
            "sag": {"quantity": "deflection", "unit": "mm", "x": span / 2},
            "middle": {"quantity": "acceleration", "unit": "g", "x": span / 2},
        },
    } | tables


def simple_span(*values, **tables):
    return parse(span_tables(*values, **tables))


def tested_span():
    """The 30 m span as designed, five passing trains, and the hidden truth: stiffer, and better damped."""
    passes = [("Fatigue7", 10), ("Fatigue1", 120), ("Fatigue1", 160), ("AVE", 180), ("AVE", 220)]
    tables = span_tables(
        *SPAN_30,
        railway={"line_speed": "200 km/h", "construction": "prestressed", "track_defects": "well_kept"},
        assess={"traffic": "rail"},
        runs=[
            {"file": f"run{number}.csv", "vehicle": train, "speed": f"{speed} km/h"}
            for number, (train, speed) in enumerate(passes)
        ],
        priors={
            "structure.flexural_rigidity": {"cov": 0.2},
            "structure.mass_per_length": {"cov": 0.1},
            "structure.damping": {"cov": 0.6},
        },
    )
    tables["sensors"]["quarter"] = {"quantity": "acceleration", "unit": "g", "x": 7.5}
    truth = {
        "structure.flexural_rigidity": rigidity(30, 26_500, 3.2),
        "structure.mass_per_length": 26_500.0,
        "structure.damping": 0.016,
    }
    return tables, truth
