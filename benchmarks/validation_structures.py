"""Published against computed, for the structures: `python -m benchmarks.validation_structures`."""

import math

from benchmarks import structure_cases as cases
from benchmarks.validation_page import against, section, table, worst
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
#: Three modes of the 60 m box, then the first of it at L/R = 1, of the 40 m box, and of that at L/R = 0.4.
OPENSEES_BOXES_HZ = (1.722, 4.752, 6.294, 1.416, 2.482, 2.406)
#: The fourth and fifth modes of the 60 m box.
OPENSEES_HIGHER_HZ = (8.496, 8.761)


def references():
    cable = cases.gong_cable()
    boxes = [
        *cases.frequencies(cases.study("zhang"), 3),
        *cases.frequencies(cases.study("zhang", radius=60), 1),
        *cases.frequencies(cases.zhang_40(), 1),
        *cases.frequencies(cases.zhang_40(radius=100), 1),
    ]
    higher = cases.frequencies(cases.study("zhang"), 5)[3:]
    fan, harp = (cases.frequencies(cases.gong(layout), 5) for layout in ("fan", "harp"))
    stayed = [*OPENSEES_STAYED_HZ["fan"], *OPENSEES_STAYED_HZ["harp"]]
    rows = [
        (
            "Three continuous spans, six modes",
            "Exact",
            cases.frequencies(cases.three_spans(), 6),
            THREE_SPANS_HZ,
        ),
        ("Curved beam, six modes", "Exact", cases.frequencies(cases.curved_beam(), 6), CURVED_BEAM_HZ),
        ("Darjani's girder on bearings", "Beam theory", on_bearings(), (2.391, 2.358)),
        ("Gong's plate, seven modes", "Thin-plate theory", cases.gong_plate(7), PLATE_HZ),
        ("Gong's cable, force and sag", "Gong", (cable.horizontal[0], cable.sags[0]), (17794, 30.48)),
        ("Zhang's boxes, lowest modes", "OpenSees", boxes, OPENSEES_BOXES_HZ),
        ("Zhang's 60 m box, modes 4 and 5", "OpenSees", higher, OPENSEES_HIGHER_HZ),
        ("Gong's fan and harp bridges, five modes", "OpenSees", [*fan, *harp], stayed),
        (
            "Gong's fan bridge in shells",
            "Its spine model",
            cases.frequencies(cases.gong(shells=True), 1),
            fan[:1],
        ),
    ]
    return section(
        "Frequencies against theory and OpenSees",
        table(
            ["Model", "Reference", "Largest difference"],
            ([name, source, worst(found, known)] for name, source, found, known in rows),
        ),
        "The programs' shell elements differ, which is the likely cause of the spread in the boxes. The "
        "OpenSees cable-stayed model is meshed independently, from the same inputs and unstressed stay "
        "lengths.",
    )


def on_bearings():
    """The first frequency of Darjani's girder on each of the study's two bearings."""
    return [
        cases.frequencies(cases.study("darjani", supports={"vertical_stiffness": spring * KIP_PER_INCH}), 1)[
            0
        ]
        for spring in (1090, 234)
    ]


def prototype_ratios():
    """By span: each prototype's first frequency over Zhang's formula, and that mode's kind."""
    ratios = {}
    for _, tables in cases.zhang_prototypes():
        model = build_model(parse(tables))
        box, modes = model.structure, model.mode_shapes(3)
        ratio = modes.frequencies_hz[0] / cases.zhang_formula(box)
        ratios.setdefault(box.length, []).append((ratio, modes.kinds[0]))
    return ratios


def zhang():
    straight = build_model(parse(cases.study("zhang")))
    pairs = zip(straight.frequencies_hz(mode_count=3), (1.71, 4.52, 6.18), strict=True)
    first, second, third = (against(found, known) for found, known in pairs)
    finer = cases.frequencies(cases.study("zhang"), 3, refinement=2)
    prototypes = [each for span in prototype_ratios().values() for each in span]
    vertical = [ratio for ratio, kind in prototypes if kind == "vertical"]
    (flapping,) = (ratio for ratio, kind in prototypes if kind != "vertical")
    return (
        "**Zhang (2001)** gives 1.71, 4.52 and 6.18 Hz and 483 t for a 60 m box. The model gives "
        f"{first}, {second} and {third} Hz and {straight.total_mass_kg / 1e3:.1f} t. The second mode is "
        "lateral and strains the plates at the point bearings, so it depends on the mesh: elements half the "
        f"size give {finer[1]:.2f} Hz.\n\n"
        f"For {len(vertical)} of Zhang's {len(prototypes)} straight prototypes, the first frequency is "
        f"{min(vertical):.2f} to {max(vertical):.2f} times the study's regression formula. That formula is "
        f"also 5 % below the study's own 1.71 Hz. The other prototype gives {flapping:.2f}, because its "
        "lowest mode is the flapping of a wide, unstiffened flange."
    )


def gong():
    fan, harp = (cases.frequencies(cases.gong(layout), 5)[0] for layout in ("fan", "harp"))
    light, heavy = (build_model(parse(cases.gong(added_mass_per_length=mass))) for mass in (0, 9000))
    # Gong's Table 4.2 gives the outermost stay 0.657 Hz; this is a taut string's tension at that frequency.
    implied = 11000 * 0.0181 * (2 * math.hypot(146.4, 61) * 0.657) ** 2
    return (
        "**Gong (2008)** gives 0.31 Hz for the fan bridge and 0.29 Hz for the harp. **These are not "
        f"reproduced**: `models/gong.toml` gives {against(fan, 0.31)} and {against(harp, 0.29)} Hz. "
        "The study gives no plate thicknesses, and the assumed deck of bare 20 mm plates is probably much "
        f"too light. Gong's frequency for the outermost stay implies {implied / 1e6:.1f} MN, where this deck "
        f"needs {light.stay_tensions()['S1L'] / 1e6:.1f} MN. Adding 9 t/m gives "
        f"{heavy.stay_tensions()['S1L'] / 1e6:.1f} MN and {heavy.frequencies_hz(mode_count=1)[0]:.3f} Hz. "
        "Gong also lists the test plate's seventh mode, 970.1 Hz, as its sixth."
    )


def darjani():
    stiff, soft = on_bearings()
    return (
        "**Darjani (2013)** gives 2.39 and 2.34 Hz for a girder on two kinds of bearing. The model gives "
        f"{stiff:.3f} and {soft:.3f} Hz, as beam theory does for the study's inputs."
    )


def sections():
    return [references(), section("Frequencies against the studies", zhang(), gong(), darjani())]


if __name__ == "__main__":
    print("\n\n".join(sections()))
