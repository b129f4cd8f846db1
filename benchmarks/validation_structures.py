"""Published against computed, for the structures: `python -m benchmarks.validation_structures`."""

import math

import numpy as np

from benchmarks import structure_cases as cases
from shm.bridges import build_model
from shm.config import parse

KIP_PER_INCH = 4448.2216152605 / 0.0254
THREE_SPANS_HZ = (3.670666, 6.008504, 7.208095, 13.813573, 21.095651, 22.996846)
CURVED_BEAM_HZ = (3.296236, 11.962108, 13.452206, 23.738706, 30.202732, 35.765049)
PLATE_HZ = (172.8, 332.2, 531.6, 598.0, 691.0, 956.6, 970.1)
#: OpenSeesPy 3.7.1, as `python -m benchmarks.structures --peer PYTHON` prints them.
OPENSEES_STAYED_HZ = {
    "fan": (0.4272, 0.5256, 0.5542, 0.6338, 0.7987),
    "harp": (0.3933, 0.5166, 0.5347, 0.5646, 0.8096),
}


def _section(title, before, rows, after=""):
    """Each row is a name, the reference value and the computed one."""
    lines = [
        f"| {name} | {known:.6g} | {found:.6g} | {100 * (found / known - 1):+.2f} % |"
        for name, known, found in rows
    ]
    table = "\n".join(["| Quantity | Reference | Computed | Difference |", "|---|---|---|---|", *lines])
    return f"## {title}\n\n{before}\n\n{table}\n\n{after}".rstrip() + "\n"


def _modes(name, known, found):
    return [
        (f"{name}, mode {index}, Hz", *pair) for index, pair in enumerate(zip(known, found, strict=True), 1)
    ]


def beams():
    rows = _modes("Three spans", THREE_SPANS_HZ, cases.frequencies(cases.three_spans(), 6))
    rows += _modes("Curved beam", CURVED_BEAM_HZ, cases.frequencies(cases.curved_beam(), 6))
    before = "Exact frequencies of spans of 24, 32 and 24 m, and of 40 m curved to a radius of 100 m."
    return _section("Beams", before, rows)


def elements():
    cable = cases.gong_cable()
    rows = _modes("Plate", PLATE_HZ, cases.gong_plate(7))
    rows += [
        ("Cable, horizontal force, kN", 17.794, cable.horizontal[0] / 1e3),
        ("Cable, sag, m", 30.48, cable.sags[0]),
    ]
    after = (
        "The plate's references are thin-plate theory. Gong prints 970.1 Hz as the sixth; it is the seventh."
    )
    return _section("Gong's plate and cable", "The two element tests of Gong (2008).", rows, after)


def zhang():
    straight = build_model(parse(cases.study("zhang")))
    found = straight.frequencies_hz(mode_count=3)
    rows = _modes("60 m, against Zhang", (1.71, 4.52, 6.18), found)
    rows.append(("60 m, mass, t", 483, straight.total_mass_kg / 1e3))
    rows += _modes("60 m, against OpenSees", (1.722, 4.752, 6.294), found)
    others = {
        "60 m at L/R = 1": (1.416, cases.study("zhang", radius=60)),
        "40 m": (2.482, cases.zhang_40()),
        "40 m at L/R = 0.4": (2.406, cases.zhang_40(radius=100)),
    }
    rows += [
        (f"{name}, against OpenSees, Hz", known, cases.frequencies(tables, 1)[0])
        for name, (known, tables) in others.items()
    ]
    finer = cases.frequencies(cases.study("zhang"), 3, refinement=2)
    after = (
        "The second mode is lateral, and strains the plates at the point bearings, where every shell mesh "
        f"softens as it is refined. With elements half the size the three are {finer[0]:.3f}, "
        f"{finer[1]:.3f} and {finer[2]:.3f} Hz. The three programs' elements differ, which is the likely "
        "cause of the spread in that mode."
    )
    return _section("Zhang's boxes", "The two-lane two-cell bridges of Zhang (2001).", rows, after)


def prototypes():
    ratios = {}
    for lanes, tables in cases.zhang_prototypes():
        model = build_model(parse(tables))
        box, modes = model.structure, model.mode_shapes(3)
        ratio = modes.frequencies_hz[0] / cases.zhang_formula(box)
        ratios.setdefault(box.length, []).append((ratio, f"{lanes} lanes, {box.cells} cells", modes.kinds[0]))
    lines = [
        "| Span, m | Bridges | Mean | Lowest | Highest | First mode not vertical |",
        "|---|---|---|---|---|---|",
    ]
    for span, found in ratios.items():
        low, high, others = min(found), max(found), sum(kind != "vertical" for *_, kind in found)
        mean = np.mean([ratio for ratio, *_ in found])
        lines.append(
            f"| {span:g} | {len(found)} | {mean:.3f} | {low[0]:.3f} ({low[1]}) "
            f"| {high[0]:.3f} ({high[1]}) | {others} |"
        )
    table = "\n".join(lines)
    return (
        "## Zhang's prototypes\n\nThe computed first frequency of every straight prototype, over Zhang's "
        f"formula `(0.93 - 0.76/L - 18/L^2) f_beam`.\n\n{table}\n\nThe formula is a regression on the span "
        "alone. It falls short of Zhang's own 1.71 Hz for the 60 m bridge by 5 %, so ratios above 1 are "
        "expected. In the one bridge far below it, the lowest mode is the flapping of a bottom flange 4.65 "
        "m wide and 15 mm thick, with no stiffeners.\n"
    )


def gong():
    rows, first = [], {}
    for layout, published in (("fan", 0.31), ("harp", 0.29)):
        found = cases.frequencies(cases.gong(layout), 5)
        first[layout] = found[0]
        rows += _modes(f"{layout.title()}, against OpenSees", OPENSEES_STAYED_HZ[layout], found)
        rows.append((f"{layout.title()}, against Gong, mode 1, Hz", published, found[0]))
    rows.append(("Fan over harp, against Gong", 0.31 / 0.29, first["fan"] / first["harp"]))
    rows.append(
        (
            "Fan in shells, against the spine, Hz",
            first["fan"],
            cases.frequencies(cases.gong(shells=True), 1)[0],
        )
    )
    light, heavy = (build_model(parse(cases.gong(added_mass_per_length=mass))) for mass in (0, 9000))
    # Gong's Table 4.2 gives the outermost stay 0.657 Hz; this is a taut string's tension at that frequency.
    implied = 11000 * 0.0181 * (2 * math.hypot(146.4, 61) * 0.657) ** 2
    after = (
        "The OpenSees model is meshed apart, with corotational beams and its own catenary, from the same "
        "numbers and unstressed stay lengths. Gong's frequency is not reproduced: the study's text gives "
        "no plate thicknesses, so this deck, of bare 20 mm plates, is assumed. It is probably much lighter "
        f"than Gong's. The frequency that Gong gives for the outermost stay implies {implied / 1e6:.1f} "
        f"MN, where this deck needs {light.stay_tensions()['S1L'] / 1e6:.1f} MN. With 9 t/m added, which "
        f"about doubles the deck's mass, that stay carries {heavy.stay_tensions()['S1L'] / 1e6:.1f} MN and "
        f"the first frequency is {heavy.frequencies_hz(mode_count=1)[0]:.3f} Hz."
    )
    return _section(
        "Gong's cable-stayed bridge", "`models/gong.toml`, and the same with harp stays.", rows, after
    )


def darjani():
    rows = []
    for spring, printed, exact in ((1090, 2.39, 2.391), (234, 2.34, 2.358)):
        found = cases.frequencies(
            cases.study("darjani", supports={"vertical_stiffness": spring * KIP_PER_INCH}), 1
        )[0]
        rows += [
            (f"{spring} kip/in, against Darjani, Hz", printed, found),
            (f"{spring} kip/in, against theory, Hz", exact, found),
        ]
    after = "Darjani's 2.34 Hz is below what beam theory gives for the study's own inputs."
    return _section("Darjani's bearings", "The 2.40 Hz girder of Darjani (2013) on springs.", rows, after)


def sections():
    return [part() for part in (beams, elements, zhang, prototypes, gong, darjani)]


if __name__ == "__main__":
    print("\n".join(sections()))
