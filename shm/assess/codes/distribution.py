"""AASHTO's live-load distribution factors, in lanes for one girder, with multiple presence.

LRFD 4.6.2.2, for a concrete deck on I or T girders and for adjacent boxes or planks. The formulas are in feet
and inches. Outside its range a formula gives no number. The check of a rigid cross-section, for decks with
cross-frames, is not made.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from shm.config.traffic.design_lanes import CURB_CLEARANCE, WHEEL_GAUGE, multiple_presence
from shm.units import FOOT, INCH

Effect = Literal["moment", "shear"]
Girder = Literal["inner", "outer"]
_SKEW_FROM, _SKEW_UP_TO = math.radians(30), math.radians(60)


@dataclass(frozen=True)
class CrossSection:
    """In SI. None is unknown."""

    span: float | None = None
    girders: int | None = None
    spacing: float | None = None
    slab_thickness: float | None = None
    longitudinal_stiffness: float | None = None
    curb_offset: float | None = None
    skew: float = 0.0
    plank_inertia_ratio: float | None = None
    is_steel: bool = False


@dataclass(frozen=True)
class DistributionFactor:
    """`one_lane` and `more_lanes` are None where `note` says why the rule gives none."""

    rule: str
    effect: Effect
    girder: Girder
    one_lane: float | None
    more_lanes: float | None
    note: str = ""


def distribution_factors(deck: CrossSection) -> tuple[DistributionFactor, ...]:
    if deck.plank_inertia_ratio is not None:
        return (_planks(deck, deck.plank_inertia_ratio),)
    inner = [_inner(deck, "moment"), _inner(deck, "shear")]
    return (*(factor for own in inner for factor in (own, _outer(deck, own))), *_standard(deck))


def _refusal(needs: dict[str, object], limits: Iterator[tuple[bool, str]]) -> str:
    """A range that is known to be broken is named first, since no further input would help."""
    if broken := [words for holds, words in limits if not holds]:
        return f"Outside its range: it is for {'; '.join(broken)}."
    missing = [key for key, value in needs.items() if value is None]
    return f"Needs {', '.join(missing)}." if missing else ""


def _within(value: float | None, unit: float, low: float, high: float) -> bool:
    return value is None or low * (1 - 1e-9) <= value / unit <= high * (1 + 1e-9)


def _girder_limits(deck: CrossSection) -> Iterator[tuple[bool, str]]:
    yield _within(deck.spacing, FOOT, 3.5, 16), "girders 3.5 to 16 ft apart"
    yield _within(deck.slab_thickness, INCH, 4.5, 12), "slabs of 4.5 to 12 in"
    yield _within(deck.span, FOOT, 20, 240), "spans of 20 to 240 ft"
    yield _within(deck.longitudinal_stiffness, INCH**4, 1e4, 7e6), "Kg of 10,000 to 7,000,000 in⁴"
    yield _within(deck.girders, 1, 4, math.inf), "four girders or more"


def _inner(deck: CrossSection, effect: Effect) -> DistributionFactor:
    needs: dict[str, object] = {"assess.girder_spacing": deck.spacing, "assess.girders": deck.girders}
    if effect == "moment" or deck.skew:
        needs |= {
            "structure.spans": deck.span,
            "assess.slab_thickness": deck.slab_thickness,
            "assess.longitudinal_stiffness": deck.longitudinal_stiffness,
        }
    if note := _refusal(needs, _girder_limits(deck)):
        return DistributionFactor("AASHTO LRFD", effect, "inner", None, None, note)
    spacing, span = (deck.spacing or 0.0) / FOOT, (deck.span or 0.0) / FOOT
    if effect == "shear":
        one, more = 0.36 + spacing / 25, 0.2 + spacing / 12 - (spacing / 35) ** 2
    else:
        stiffness = _stiffness_ratio(deck) ** 0.1
        one = 0.06 + (spacing / 14) ** 0.4 * (spacing / span) ** 0.3 * stiffness
        more = 0.075 + (spacing / 9.5) ** 0.6 * (spacing / span) ** 0.2 * stiffness
    skew = _skew_factor(deck, effect)
    return DistributionFactor("AASHTO LRFD", effect, "inner", skew * one, skew * more)


def _stiffness_ratio(deck: CrossSection) -> float:
    """K_g / (12 L t^3) in the code's units, which is K_g / (L t^3) in any one."""
    assert deck.longitudinal_stiffness
    assert deck.span
    assert deck.slab_thickness
    return deck.longitudinal_stiffness / (deck.span * deck.slab_thickness**3)


def _skew_factor(deck: CrossSection, effect: Effect) -> float:
    skew = abs(deck.skew)
    if effect == "shear":
        return 1 + 0.2 * _stiffness_ratio(deck) ** -0.3 * math.tan(skew) if skew else 1.0
    if skew < _SKEW_FROM * (1 - 1e-9):
        return 1.0
    slenderness = math.sqrt((deck.spacing or 0.0) / (deck.span or 1.0))
    return 1 - 0.25 * _stiffness_ratio(deck) ** 0.25 * slenderness * math.tan(min(skew, _SKEW_UP_TO)) ** 1.5


def _outer(deck: CrossSection, inner: DistributionFactor) -> DistributionFactor:
    outer = replace(inner, girder="outer", one_lane=None, more_lanes=None)
    if inner.more_lanes is None or deck.spacing is None:
        return outer
    offset = deck.curb_offset
    limits = iter([(offset is None or -1 <= round(offset / FOOT, 6) <= 5.5, "curbs -1 to 5.5 ft out")])
    if (note := _refusal({"assess.curb_offset": offset}, limits)) or offset is None:
        return replace(outer, note=note)
    # The lever rule: the slab is hinged over the first inner girder.
    arms = (deck.spacing + offset - CURB_CLEARANCE - wheel for wheel in (0.0, WHEEL_GAUGE))
    one = multiple_presence(1) * sum(max(arm, 0.0) for arm in arms) / (2 * deck.spacing)
    ratio = 0.77 + offset / FOOT / 9.1 if inner.effect == "moment" else 0.6 + offset / FOOT / 10
    return replace(
        outer, one_lane=one * _skew_factor(deck, inner.effect), more_lanes=ratio * inner.more_lanes
    )


def _planks(deck: CrossSection, inertia_ratio: float) -> DistributionFactor:
    rule = "AASHTO LRFD, adjacent boxes"
    limits = (
        (_within(deck.spacing, INCH, 35, 60), "beams 35 to 60 in wide"),
        (_within(deck.span, FOOT, 20, 120), "spans of 20 to 120 ft"),
        (_within(deck.girders, 1, 5, 20), "5 to 20 beams"),
    )
    needs = {
        "assess.girder_spacing": deck.spacing,
        "assess.girders": deck.girders,
        "structure.spans": deck.span,
    }
    if note := _refusal(dict(needs), iter(limits)):
        return DistributionFactor(rule, "moment", "inner", None, None, note)
    width, span = (deck.spacing or 0.0) / INCH, (deck.span or 0.0) / FOOT
    k = max(2.5 * (deck.girders or 0) ** -0.2, 1.5)
    one = k * (width / (33.3 * span)) ** 0.5 * inertia_ratio**0.25
    more = k * (width / 305) ** 0.6 * (width / (12 * span)) ** 0.2 * inertia_ratio**0.06
    return DistributionFactor(
        rule, "moment", "inner", one, more, "Its range is unconfirmed. Skew is left out."
    )


def _standard(deck: CrossSection) -> Iterator[DistributionFactor]:
    """S/7 and S/5.5 wheel lines, for steel stringers under a slab. Old bridges were designed to it."""
    if deck.is_steel and deck.spacing is not None and (spacing := deck.spacing / FOOT) <= 14:
        one = spacing / 14 if spacing <= 10 else None
        note = "S/14 and S/11, for steel stringers under a concrete slab. Unconfirmed."
        yield DistributionFactor("AASHTO Standard", "moment", "inner", one, spacing / 11, note)
