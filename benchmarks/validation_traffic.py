"""The sections of docs/validation/models.md on vehicles, roads and their interaction with a bridge."""

from collections.abc import Iterable, Sequence

import numpy as np

from benchmarks import traffic_cases as cases
from benchmarks.traffic_cases import INCH, SHARED
from shm.config.loading import parse
from shm.config.traffic.vehicles import Vehicle
from shm.traffic.results import Simulation
from shm.traffic.simulation import simulate
from shm.traffic.vehicles import vehicle_system


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] + ["---:"] * (len(header) - 1), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def section(title: str, *parts: str) -> str:
    return "\n\n".join([f"## {title}", *parts])


def against(value: float, reference: float) -> str:
    return f"{value:.5g} ({100 * (value / reference - 1):+z.2f} %)"


def peak(result: Simulation, sensor: str) -> float:
    return float(result.sensors[sensor].peaks.item())


def both_ways(tables: cases.Tables, speed: float) -> list[Simulation]:
    return [simulate(parse(tables), speed=speed, method=method) for method in ("modal", "direct")]


def independent_solutions() -> str:
    sprung, forces = both_ways(cases.sprung_mass(), 100 / 3.6), both_ways(cases.three_forces(), 25)
    measured = cases.two_axles({"profile": str(SHARED / "reference" / "rough_road.csv")})
    rough = both_ways(measured, 20)
    rows = [
        ("Sprung mass: midspan, mm", 2.40732, [1e3 * peak(r, "deflection") for r in sprung]),
        ("The mass, mm", 2.58998, [1e3 * r.ride.body_displacement.item() for r in sprung]),
        ("The mass, m/s²", 0.14797, [r.ride.body_acceleration.item() for r in sprung]),
        ("Three forces: static, mm", 3.37959, [1e3 * r.sensors["deflection"].static_peak for r in forces]),
        ("Static, kN m", 1381.00, [1e-3 * r.sensors["moment"].static_peak for r in forces]),
        ("Moving, mm", 3.45116, [1e3 * peak(r, "deflection") for r in forces]),
        ("Moving, kN m", 1395.95, [1e-3 * peak(r, "moment") for r in forces]),
        ("Rough road: midspan, mm", 0.76503, [1e3 * peak(r, "deflection") for r in rough]),
        ("Midspan, kN m", 653.8, [1e-3 * peak(r, "moment") for r in rough]),
        ("Midspan, m/s²", 0.1066, [peak(r, "acceleration") for r in rough]),
        ("Least tyre force, kN", 37.95, [1e-3 * r.ride.least_tyre_force.item() for r in rough]),
        ("Greatest tyre force, kN", 79.0, [1e-3 * r.ride.greatest_tyre_force.item() for r in rough]),
    ]
    wide = peak(simulate(parse(measured), speed=20, modes=15), "acceleration")
    return section(
        "Crossings against independent solutions",
        "Yang and Yau's sprung mass on a 25 m span, against sine modes under a Runge-Kutta solver. Three "
        "forces over spans of 24, 32 and 24 m, against OpenSees. A two-axle vehicle on a class B profile, "
        "against VBI-2D and an ODE solver. All with the default modes and time step; the inputs are in "
        "`benchmarks/traffic_cases.py`.",
        table(
            ["Peak", "Reference", "Modal", "Direct"],
            ([name, f"{known:g}", *(against(v, known) for v in values)] for name, known, values in rows),
        ),
        "The rough road's acceleration is low because the default holds three modes, up to "
        f"{rough[0].acceleration_bandwidth_hz:.1f} Hz, and the reference holds 15. With `--modes 15` it is "
        f"{against(wide, 0.1066)}.",
    )


def darjani() -> str:
    bridge, speed = parse(cases.darjani()), 1272 * INCH
    default = simulate(bridge, speed=speed)
    by_modes = {n: peak(simulate(bridge, speed=speed, modes=n), "acceleration") for n in (1, 9)}
    rows = [
        ("Static deflection, in", "3.96", 3.96, default.sensors["deflection"].static_peak),
        ("Deflection, in", "4.57 to 4.60", 4.54, peak(default, "deflection")),
        ("Velocity, in/s", "18.9", 18.7, peak(default, "velocity")),
        ("Acceleration, default (3 modes), in/s²", "296", 308, peak(default, "acceleration")),
        ("With 1 mode", "", 276, by_modes[1]),
        ("With 9 modes", "", 322, by_modes[9]),
    ]
    k_b = (2, 2.5, 3, 3.5, 4, 4.5)
    ringing = [
        [name, *(f"{cases.darjani_ringing(k, z):.3f}" for k in k_b)] for name, z in (("0", 0), ("1 %", 0.01))
    ]
    return section(
        "Darjani: a moving force, and ringing",
        "Table 4.3 of Darjani (2013): 40 kip at 1272 in/s over a girder of 2.40 Hz. The reference is a "
        "separate recomputation from the printed inputs, at 1 % damping.",
        table(
            ["Peak", "Printed", "Reference", "Computed"],
            (
                [name, printed, f"{known:g}", against(value / INCH, known)]
                for name, printed, known, value in rows
            ),
        ),
        "The printed deflection and velocity are about 1 % higher. Peak acceleration grows with the number "
        "of modes, and the printed one lies between those of one and of three.",
        "The ringing after the force has left, over the static deflection, against `k_b = L f / V`:",
        table(["Damping", *map(str, k_b)], ringing),
        "It is greatest at whole `k_b` and vanishes at half-integers, as the study found. With damping a "
        "little is left, because the ringing from the entry has decayed before the exit cancels it.",
    )


def zhang() -> str:
    published = {
        None: {
            "abreast": (18.4, 0.036, 0.035),
            "outer": (9.97, 0.035, 0.037),
            "opposed": (18.3, 0.064, 0.055),
        },
        100: {
            "abreast": (20.7, 0.045, 0.064),
            "outer": (11.7, 0.050, 0.065),
            "opposed": (20.7, 0.049, 0.064),
        },
    }
    names, rows = {"abreast": "two abreast", "outer": "outer lane", "opposed": "both ways"}, []
    for radius, loadings in published.items():
        for loading, (static, *factors) in loadings.items():
            found = simulate(
                parse(cases.zhang_box(40, radius)), loading, speed=cases.zhang_speed(radius)
            ).sensors
            pairs = zip(factors, found.values(), strict=True)
            rows.append(
                [
                    f"{'L/R = 0.4' if radius else 'Straight'}, {names[loading]}",
                    f"{static:g}",
                    against(1e3 * found["deflection"].static_peak, static),
                    *(f"{value:.3f}" for known, one in pairs for value in (known, one.impact_factors.item())),
                ]
            )
    header = ["Static, mm", "Computed", "Deflection factor", "Computed", "Stress factor", "Computed"]
    return section(
        "Zhang: trucks on a straight and a curved box",
        "Table 7.1 of Zhang (2001): the outer girder of the undamped two-lane, two-cell 40 m box under HS20 "
        "trucks as moving forces, at 110 km/h, and at 57.5 km/h on the curve with centrifugal force.",
        table(["Case", *header], rows),
        "The lanes are assumed 1.875 m either side of the centreline. The study puts a lone truck close to "
        "the kerb, so its static deflections for one truck are larger. On the straight box its deflection "
        "factor is 0.036 for trucks abreast and 0.064 for trucks that meet. Here the two are alike, as "
        "they must be for symmetric modes at midspan, and agree with beam theory's 0.06. The cause of the "
        "study's lower figure is not known. Its stress is summed over a girder's flange, and the one here "
        "is at a point. Its reaction factors depend on where its static truck stood, and are not compared.",
    )


def modal_against_direct() -> str:
    found = cases.box_peaks(20)
    names = {
        "direct": "Direct integration",
        "modal": "20 modes with static correction",
        "plain": "20 modes, plain superposition",
        "static": "Static",
    }
    deflection, stress = found["direct"]
    return section(
        "Modes against direct integration",
        "Zhang's undamped 60 m box in shells, under two HS20 trucks abreast at 110 km/h. Peaks at midspan:",
        table(
            ["Method", "Deflection, mm", "Flange stress, MPa"],
            (
                [
                    name,
                    against(1e3 * found[way][0], 1e3 * deflection),
                    against(found[way][1] / 1e6, stress / 1e6),
                ]
                for way, name in names.items()
            ),
        ),
        "Plain superposition loses the static part of the higher modes, and falls below the static stress.",
    )


def honda() -> str:
    lengths, counts, sensors = (20, 30, 40, 50, 70, 90), range(1, 6), ("deflection", "moment", "pier")
    factors = np.array(
        [
            [
                [one.get(name, np.nan) for name in sensors]
                for one in (cases.honda_factors(n, L) for L in lengths)
            ]
            for n in counts
        ]
    )

    def cell(values: np.ndarray) -> str:
        return " / ".join(f"{value:.2f}" for value in values if np.isfinite(value))

    rows = [[str(n), *map(cell, row), cell(row.mean(axis=0))] for n, row in zip(counts, factors, strict=True)]
    deflection, moment, pier = factors.transpose(2, 0, 1)
    bounce, hop = vehicle_system(Vehicle(preset="Honda")).frequencies_hz
    return section(
        "Honda: continuous girders on a rough road",
        "Honda, Kobori and Yamada (1986) give their girders and road spectrum only in figures, so only "
        "their trends can be tested. Assumed here: equal spans of 5 t/m with a first frequency of 100 / L "
        "Hz, and ISO 8608 class A with no joint. As in the study: 2 % damping, 10 m/s, the mean of 30 "
        f"roads, and a line of quarter cars 14 m apart ({bounce:.3f} and {hop:.2f} Hz), one of 196 kN among "
        "others of 147 kN. The line covers one span, or two for the pier. Impact factors for deflection / "
        "moment at the middle of the central span / moment over its pier:",
        table(["Spans", *(f"{length} m" for length in lengths), "Mean"], rows),
        "\n".join(
            [
                f"1. **The factor falls with span**, from {deflection[:, 1].mean():.2f} at 30 m to "
                f"{deflection[:, -1].mean():.2f} at 90 m for deflection. It is lower at 20 m than at 30 m, "
                "unlike the study's 1 / L: these girders come nearest the vehicle's bounce at 30 to 40 m. "
                "**With the number of spans it falls only weakly**: the moment's from "
                f"{moment[0].mean():.3f} for one to {moment[-1].mean():.3f} for five, where the study's "
                "formula halves it, and the deflection's not at all. The study loads every span that adds "
                "to a reading, which raises its static values; that may be the cause, and was not tested.",
                f"2. **Moment is below deflection** in {(moment < deflection).sum()} of {moment.size} "
                f"bridges, and on average {moment.mean() / deflection.mean():.2f} of it (the study: 0.83).",
                f"3. **Pier is above midspan** in {(pier > moment).sum()} of {pier[1:].size}, and on average "
                f"{pier[1:].mean() / moment[1:].mean():.2f} times it (the study: 1.35).",
            ]
        ),
    )


def sections() -> list[str]:
    return [independent_solutions(), modal_against_direct(), zhang(), honda(), darjani()]
