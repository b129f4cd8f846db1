"""The sections of docs/validation/models.md on vehicles, roads and their interaction with a bridge."""

import numpy as np

from benchmarks import traffic_cases as cases
from benchmarks.traffic_cases import INCH, SHARED
from benchmarks.validation_page import section, table, worst
from shm.config.loading import parse
from shm.traffic.results import Simulation
from shm.traffic.simulation import simulate


def peak(result: Simulation, sensor: str) -> float:
    return float(result.sensors[sensor].peaks.item())


def both_ways(tables: cases.Tables, speed: float) -> list[Simulation]:
    return [simulate(parse(tables), speed=speed, method=method) for method in ("modal", "direct")]


def independent_solutions() -> str:
    sprung, forces = both_ways(cases.sprung_mass(), 100 / 3.6), both_ways(cases.three_forces(), 25)
    measured = cases.two_axles({"profile": str(SHARED / "reference" / "rough_road.csv")})
    rough = both_ways(measured, 20)

    def of_sprung(result: Simulation) -> list[float]:
        ride = result.ride
        return [peak(result, "deflection"), ride.body_displacement.item(), ride.body_acceleration.item()]

    def of_forces(result: Simulation) -> list[float]:
        names = ("deflection", "moment")
        return [
            *(result.sensors[name].static_peak for name in names),
            *(peak(result, name) for name in names),
        ]

    def of_rough(result: Simulation) -> list[float]:
        tyres = (result.ride.least_tyre_force.item(), result.ride.greatest_tyre_force.item())
        return [peak(result, "deflection"), peak(result, "moment"), *tyres]

    def of_deck(result: Simulation) -> list[float]:
        return [peak(result, "acceleration")]

    # The references are in SI, and in the order of each function's list.
    rows = [
        (
            "Yang and Yau's sprung mass: deflection, body motion",
            "Runge-Kutta",
            sprung,
            of_sprung,
            (2.40732e-3, 2.58998e-3, 0.14797),
        ),
        (
            "Three forces on three spans: deflection, moment",
            "OpenSees",
            forces,
            of_forces,
            (3.37959e-3, 1381.00e3, 3.45116e-3, 1395.95e3),
        ),
        (
            "Two axles on a rough road: deflection, moment, tyre forces",
            "VBI-2D, ODE solver",
            rough,
            of_rough,
            (0.76503e-3, 653.8e3, 37.95e3, 79.0e3),
        ),
        ("Rough road: deck acceleration", "VBI-2D, ODE solver", rough, of_deck, (0.1066,)),
    ]
    wide = peak(simulate(parse(measured), speed=20, modes=15), "acceleration")
    return section(
        "Crossings against independent solutions",
        "Each row gives the largest difference in the peaks, with default settings. The inputs are in "
        "`benchmarks/traffic_cases.py`.",
        table(
            ["Case", "Reference", "Modal", "Direct"],
            (
                [name, source, *(worst(read(result), known) for result in results)]
                for name, source, results, read, known in rows
            ),
        ),
        "The acceleration is low because the default includes three modes and the reference 15. With "
        f"`--modes 15` the difference is {worst([wide], [0.1066])}.",
        modal_against_direct(),
    )


def modal_against_direct() -> str:
    found = cases.box_peaks(20)
    (deflection, stress), (_, plain_stress) = (
        [worst([value], [direct]) for value, direct in zip(found[way], found["direct"], strict=True)]
        for way in ("modal", "plain")
    )
    return (
        "On Zhang's 60 m box under two HS20 trucks, 20 modes with the static correction differ from direct "
        f"integration by {deflection} in deflection and {stress} in flange stress. Without that correction "
        f"the stress would differ by {plain_stress}."
    )


def darjani() -> str:
    bridge, speed = parse(cases.darjani()), 1272 * INCH
    default = simulate(bridge, speed=speed)
    one, nine = (peak(simulate(bridge, speed=speed, modes=n), "acceleration") / INCH for n in (1, 9))
    rows = [
        ("Static deflection, in", "3.96", 3.96, default.sensors["deflection"].static_peak / INCH),
        ("Deflection, in", "4.57 to 4.60", 4.54, peak(default, "deflection") / INCH),
        ("Velocity, in/s", "18.9", 18.7, peak(default, "velocity") / INCH),
        ("Acceleration, in/s²", "296", 308, peak(default, "acceleration") / INCH),
    ]
    difference = worst([row[3] for row in rows], [row[2] for row in rows]).lstrip("+-")
    whole, half = ([cases.darjani_ringing(k, 0) for k in k_b] for k_b in ((2, 3, 4), (2.5, 3.5, 4.5)))
    return section(
        "A moving force on Darjani's girder",
        "Table 4.3 of Darjani (2013) has 40 kip crossing at 1272 in/s.",
        table(
            ["Peak", "Study", "Computed"], ([name, study, f"{value:.3g}"] for name, study, _, value in rows)
        ),
        f"A separate calculation from the study's inputs agrees with the model within {difference}. "
        f"The acceleration includes three modes; it is {one:.0f} with one mode and {nine:.0f} with nine.",
        "As the study found, free vibration after the exit is greatest when `L f / V` is a whole number. "
        f"Undamped, it is {whole[0]:.2f}, {whole[1]:.2f} and {whole[2]:.2f} of the static deflection at 2, 3 "
        f"and 4, and {max(half):.2f} at half-integers.",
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
    names, rows = {"abreast": "abreast", "outer": "alone", "opposed": "meeting"}, []
    for radius, loadings in published.items():
        for loading, (static, *factors) in loadings.items():
            found = simulate(
                parse(cases.zhang_box(40, radius)), loading, speed=cases.zhang_speed(radius)
            ).sensors
            pairs = zip(factors, found.values(), strict=True)
            rows.append(
                [
                    f"{'Curved' if radius else 'Straight'}, {names[loading]}",
                    worst([1e3 * found["deflection"].static_peak], [static]),
                    *(f"{each.impact_factors.item():.3f} ({known:.3f})" for known, each in pairs),
                ]
            )
    return section(
        "Trucks on Zhang's boxes",
        "Table 7.1 of Zhang (2001) gives the outer girder of an undamped 40 m box under HS20 moving forces, "
        "at 110 km/h, or 57.5 km/h on the curve. The study's impact factors are in brackets.",
        table(["Case", "Static deflection, difference", "Deflection factor", "Stress factor"], rows),
        "The study puts a lone truck nearer the kerb than the lane assumed here, so its static deflection is "
        "larger. On the straight box, trucks abreast and trucks that meet must give the same midspan factor, "
        "and beam theory gives 0.06. The cause of the study's 0.036 is not known. The study sums stress over "
        "a flange, while the model reads one point. Reaction factors are not compared.",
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
    deflection, moment, pier = factors.transpose(2, 0, 1)
    readings = {"Midspan deflection": deflection, "Midspan moment": moment, "Pier moment": pier[1:]}
    rows = [[name, *(f"{mean:.2f}" for mean in values.mean(axis=0))] for name, values in readings.items()]
    return section(
        "Honda's continuous girders on a rough road",
        "Honda, Kobori and Yamada (1986) give their girders and road only in figures, so only trends can be "
        "tested. The model assumes 5 t/m, a first frequency of 100/L Hz and a class A road, under the "
        "study's line of vehicles at 10 m/s. These impact factors are means over 30 roads and one to five "
        "spans.",
        table(["Span, m", *map(str, lengths)], rows),
        "\n".join(
            [
                "- The factor falls on long spans. Unlike the study's 1/L, it is lower at 20 m than at 30 m, "
                "because these girders come nearest the vehicle's bounce frequency at 30 to 40 m.",
                f"- From one span to five, the moment factor falls only from {moment[0].mean():.3f} to "
                f"{moment[-1].mean():.3f}, where the study's formula halves it. The deflection factor does "
                "not fall. The study loads more spans, which may be the cause; this was not tested.",
                f"- The moment factor averages {moment.mean() / deflection.mean():.2f} of the deflection "
                "factor, against the study's 0.83.",
                f"- The pier factor averages {pier[1:].mean() / moment[1:].mean():.2f} times the midspan "
                "factor, against the study's 1.35.",
            ]
        ),
    )


def sections() -> list[str]:
    return [independent_solutions(), zhang(), honda(), darjani()]
