"""Dynamic allowances for box girders: AASHTO's curved-bridge guide, and Zhang (2001)."""

from shm.assess.codes.allowance import NEEDS_FREQUENCY, NEEDS_SPAN, Allowance, Formula, Site
from shm.units import FOOT, MPH

_NOT_A_BOX = "For box girders only: a cellular structure, or assess.box_girders."
_GUIDE = "AASHTO guide for horizontally curved bridges"
_TABLE_1980 = {
    "moment": 0.35,
    "deflection": 0.30,
    "reaction": 1.00,
    "slab stress": 0.30,
    "shear": 0.50,
    "diaphragm stress": 0.50,
}
# For radii up to 800 ft, then beyond: the factor up to an 80 ft span; a and b of `a - L / b`; the factor
# beyond 200 ft, or None where the line goes on.
_Line = tuple[float, float, float, float | None]
_TABLE_1993: dict[str, tuple[_Line, _Line]] = {
    "moment": ((0.320, 0.360, 2000, 0.260), (0.285, 0.315, 2667, 0.240)),
    "deflection": ((0.255, 0.255, float("inf"), 0.255), (0.255, 0.271, 5000, 0.231)),
    "reaction": ((0.275, 0.310, 2222, 0.220), (0.225, 0.253, 2857, 0.183)),
    "torsion": ((0.275, 0.291, 5000, None), (0.260, 0.308, 1667, None)),
    "shear": ((0.215, 0.243, 2857, 0.173), (0.215, 0.243, 2857, 0.173)),
}


def aashto_curved_1980(site: Site) -> list[Allowance]:
    formula = Formula(
        "aashto_curved_1980", "AASHTO curved box, 1980", f"{_GUIDE}, from Zhang (2001), appendix 1"
    )
    if site.span is None or site.radius is None or site.box_girders is None:
        return formula.declines(_why_not_curved_box(site))
    limits = (
        (100 <= _feet(site.span) <= 300, "spans of 100 to 300 ft"),
        (300 <= _feet(site.radius) <= 1000, "radii of 300 to 1,000 ft"),
        (site.box_girders <= 3, "up to three box girders"),
        (site.span_count <= 2, "up to two spans"),
        *_traffic_limits(site),
    )
    return [formula.gives(effect, value, *limits) for effect, value in _TABLE_1980.items()]


def aashto_curved_1993(site: Site) -> list[Allowance]:
    formula = Formula(
        "aashto_curved_1993", "AASHTO curved box, 1993", f"{_GUIDE}, from Zhang (2001), appendix 2"
    )
    if site.span is None or site.radius is None or site.box_girders is None:
        return formula.declines(_why_not_curved_box(site))
    span, radius = _feet(site.span), _feet(site.radius)
    limits = (
        (radius >= 160, "radii from 160 ft"),
        (2 <= site.box_girders <= 4, "two to four box girders"),
        (site.span_count <= 4, "up to four spans"),
        *_traffic_limits(site),
    )
    found = []
    for effect, lines in _TABLE_1993.items():
        short, intercept, run, long = lines[radius > 800]
        value = short if span <= 80 else long if long and span > 200 else intercept - span / run
        found.append(formula.gives(effect, value, *limits, (value > 0, "shorter spans")))
    return found


def _feet(metres: float) -> float:
    return round(metres / FOOT, 6)  # so that a length given in feet falls on its break point


def _why_not_curved_box(site: Site) -> str:
    return "For curved bridges only: structure.radius." if site.radius is None else _NOT_A_BOX


def _traffic_limits(site: Site) -> list[tuple[bool, str]]:
    return [
        ((site.speed or 0) <= 70.0001 * MPH, "speeds up to 70 mph"),
        ((site.weight_ratio or 0) <= 0.3, "vehicles up to 0.3 of the bridge's weight"),
    ]


def _branch(variable: float, break_point: float, below: float, above: float) -> float:
    """At a break point the larger branch holds."""
    return max(below, above) if variable == break_point else below if variable < break_point else above


def _by_frequency(f: float, curvature: float) -> dict[str, tuple[float, str]]:
    if not curvature:
        return {
            "moment": (_branch(f, 2, 0.16 - f / 36, 0.11), "7.1"),
            "reaction": (_branch(f, 1.5, 0.59, _branch(f, 3.5, 0.78 - f / 8, 0.34)), "7.2"),
            "deflection": (_branch(f, 3, 0.18 - f / 30, 0.08), "7.3"),
        }
    return {
        "moment": (_branch(f, 2, 0.20, 0.28 - f / 24), "7.4"),
        "reaction": (_branch(f, 3.5, 0.52 - f / 23, 0.37), "7.5a")
        if curvature >= 1
        else (_branch(f, 3.5, 0.61, 0.68 - f / 39), "7.5b"),
        "deflection": (_branch(f, 3, 0.14, 0.26 - f / 29), "7.6"),
    }


def _by_span(span: float, curvature: float) -> dict[str, tuple[float, str]]:
    if not curvature:
        return {
            "moment": (_branch(span, 60, 0.12, 0.11 + span / 4000), "7.7"),
            "reaction": (_branch(span, 80, 0.31 + span / 282, 0.97 - span / 210), "7.8"),
            "deflection": (_branch(span, 40, 0.12, 0.09 + span / 1818), "7.9"),
        }
    return {
        "moment": (_branch(span, 60, 0.15, 0.07 + span / 727), "7.10"),
        "reaction": (_branch(span, 60, 0.42 - span / 354, 0.22 + span / 1739), "7.11a")
        if curvature >= 1
        else (_branch(span, 60, 0.52 + span / 465, 0.65 - span / 870), "7.11b"),
        "deflection": (0.14, "7.12"),
    }


def _by_curvature(curvature: float) -> dict[str, tuple[float, str]]:
    return {
        "moment": (0.22 - curvature / 27, "7.13"),
        "reaction": (0.72 - 0.28 * curvature, "7.14"),
        "deflection": (0.12 + curvature / 60, "7.15"),
    }


def zhang_limits(site: Site) -> list[tuple[bool, str]]:
    """The bridges that Zhang studied."""
    return [
        (20 <= (site.span or 0) <= 100, "spans of 20 to 100 m"),
        (site.span_count == 1, "simple spans"),
        (site.curvature <= 1.4 + 1e-9, "a span of up to 1.4 radii"),
        (site.box_girders == 1 and site.material in (None, "composite"), "one composite cellular box"),
    ]


def zhang(site: Site) -> list[Allowance]:
    family = Formula("zhang", "Zhang", "Zhang (2001), equations 7.1 to 7.15")
    if site.box_girders is None or site.span is None:
        return family.declines(_NOT_A_BOX if site.box_girders is None else NEEDS_SPAN)
    groups = {"span": _by_span(site.span, site.curvature)}
    if site.frequency_hz is not None:
        groups["frequency"] = _by_frequency(site.frequency_hz, site.curvature)
    if site.curvature:
        groups["curvature"] = _by_curvature(site.curvature)
    found = [] if site.frequency_hz else family.declines(NEEDS_FREQUENCY)
    for variable, values in groups.items():
        # Zhang gives no range of frequency, but two of his lines reach zero, at 6.7 and 7.5 Hz.
        is_studied = variable != "frequency" or (site.frequency_hz or 0) <= 6
        for effect, (value, equation) in values.items():
            formula = Formula(
                f"zhang_{variable}", f"Zhang, by {variable}", f"Zhang (2001), equation {equation}"
            )
            limits = *zhang_limits(site), (is_studied, "frequencies up to 6 Hz")
            found.append(formula.gives(effect, value, *limits, note="An upper bound, on a smooth road."))
    return found


def zhang_frequency_factor(span: float, curvature: float, lanes: int | None) -> float:
    """A cellular bridge's fundamental over that of beam theory: equations 6.2 and 6.3.

    It is a regression, and is about 5 % low for Zhang's own 60 m bridge.
    """
    alpha = 0.93 - 0.76 / span - 18 / span**2
    if lanes == 4 and curvature > 0.4 and span < 40:
        return alpha * (1 - 0.23 * curvature - 0.06 * curvature**2)
    return alpha * (1 - 0.04 * curvature - 0.15 * curvature**2)
