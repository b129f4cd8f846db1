"""A bridge file's serviceability checks. One that cannot be made raises `NotChecked` with the reason."""

import math

from shm.assess.check.allowances import site_of
from shm.assess.check.deck import DeckResponse
from shm.assess.check.results import BearingCheck, DarjaniCheck
from shm.assess.codes import darjani
from shm.assess.codes.box_allowances import zhang_frequency_factor, zhang_limits
from shm.assess.codes.deflection import DeflectionCheck, check_deflection
from shm.assess.fatigue.damage import estimate_ringing
from shm.bridges import type_of
from shm.config import Bridge
from shm.criteria import limit_for

#: Resonant speeds are listed from this much above the design speed.
_SPEEDING = 1.2


class NotChecked(Exception):
    """Why a check is left out."""


def _require_road(bridge: Bridge) -> None:
    if bridge.assess.traffic != "road":
        raise NotChecked(f'For road bridges only, and assess.traffic is "{bridge.assess.traffic}".')


def deflections(bridge: Bridge, deck: DeckResponse) -> tuple[DeflectionCheck, ...]:
    _require_road(bridge)
    settings = bridge.assess
    if settings.design_lanes is None:
        raise NotChecked("Needs assess.design_lanes.")
    return tuple(
        check_deflection(
            deck.stations, lines, settings.design_lanes, span=number, limit=span / settings.deflection_limit
        )
        for number, (span, lines) in enumerate(
            zip(bridge.require_structure().spans, deck.influence, strict=True), 1
        )
    )


def zhang_frequency(bridge: Bridge) -> float:
    site, lanes = site_of(bridge), bridge.assess.design_lanes
    if site.box_girders is None or site.span is None:
        raise NotChecked("For box girders only: a cellular structure, or assess.box_girders.")
    if broken := [words for holds, words in zhang_limits(site) if not holds]:
        raise NotChecked(f"Outside its range: it is for {'; '.join(broken)}.")
    if lanes is None and site.curvature > 0.4 and site.span < 40:
        raise NotChecked("Needs assess.design_lanes.")
    if (section := type_of(bridge).whole_section) is None:
        raise NotChecked("Needs structure.flexural_rigidity and structure.mass_per_length.")
    # Of the first span, by beam theory with no shear or curvature: f = pi / (2 L^2) sqrt(EI / m).
    frequency = math.pi / (2 * bridge.require_structure().spans[0] ** 2) * math.sqrt(section[0] / section[1])
    return zhang_frequency_factor(site.span, site.curvature, lanes) * frequency


def bearings(bridge: Bridge, deck: DeckResponse) -> BearingCheck:
    structure = bridge.require_structure()
    springs = structure.supports.vertical(len(structure.spans) + 1)
    softest = min(spring for spring in springs if spring > 0)
    if math.isinf(softest):
        raise NotChecked("Needs structure.supports.vertical_stiffness or structure.supports.bearing.")
    rigidity = type_of(bridge).girder_rigidity
    if rigidity is None:
        if len(structure.spans) > 1 or 0 in springs:
            raise NotChecked("Needs a single span, or the girder's flexural_rigidity.")
        # That of a simple span which bends as much, once the bearings' own squash is taken away.
        bending = len(type_of(bridge).girder_lines) * deck.flexibilities[0] - sum(
            0.25 / spring for spring in springs
        )
        rigidity = structure.spans[0] ** 3 / (48 * bending)
    ratio = float(darjani.bearing_ratio(rigidity, softest, min(structure.spans)))
    return BearingCheck(ratio, darjani.BEARING_RATIO_LIMIT, ratio <= darjani.BEARING_RATIO_LIMIT)


def vibration(
    bridge: Bridge,
    deck: DeckResponse,
    frequency_hz: float,
    damping_ratio: float | None,
    main_range: float | None,
) -> DarjaniCheck:
    """`main_range` is a truck's stress range at the gauge, where one is known."""
    _require_road(bridge)
    structure, settings = bridge.require_structure(), bridge.assess
    flexibilities = deck.flexibilities * [tip is None for tip in type_of(bridge).free_ends]
    if not flexibilities.any():
        raise NotChecked("For spans with a support at each end.")
    span = structure.spans[int(flexibilities.argmax())]
    k_b = darjani.k_parameter(span, frequency_hz, settings.speed)
    k_v = darjani.k_parameter(settings.axle_spacing, frequency_hz, settings.speed)
    # The model's default damping is no evidence, and must not earn a reduction.
    stated = (
        getattr(structure.damping, "ratio", structure.damping)
        if "damping" in structure.model_fields_set
        else 0.01
    )
    damping = float(stated if damping_ratio is None else damping_ratio)  # type: ignore[arg-type]

    limits = (
        (k_b >= 1.5, f"crossings of at least 1.5 periods (here k_b is {k_b:.1f})"),
        (
            k_v <= darjani.GREATEST_K_V,
            f"up to {darjani.GREATEST_K_V:.1f} periods between heavy axles (here k_v is {k_v:.1f})",
        ),
        (type_of(bridge).is_girder_bridge and structure.radius is None, "straight girder bridges"),
    )
    broken = [words for holds, words in limits if not holds]
    notes = [f"Outside its range: it is for {'; '.join(broken)}."] if broken else []
    if len(structure.spans) > 1:
        notes.append("It is for simple spans, and overestimates the response of continuous ones.")

    lines = len(type_of(bridge).girder_lines)
    girders = settings.girders or (lines if lines > 1 else None)
    static = plain = corrected = None
    if girders is not None:
        static = settings.axle_load / 2 * girders * float(flexibilities.max())
        plain = darjani.ringing(static, frequency_hz, k_b, k_v)
        corrected = darjani.ringing(static, frequency_hz, k_b, k_v, damping)
        notes.append("One girder is taken to carry a whole wheel line.")
    ratio = darjani.ringing_ratio(k_b)
    if site_of(bridge).material == "concrete":
        ratio = None
    elif ratio is None:
        notes.append("The fatigue from free vibration is tabulated only for k_b from 2 to 8.")
    else:
        notes.append("The fatigue from free vibration is for steel, with every truck at a resonant speed.")
    limit = limit_for("wright_walker", settings=settings, frequency_hz=frequency_hz).value
    return DarjaniCheck(
        speed=settings.speed,
        k_b=k_b,
        k_v=k_v,
        resonant_speeds=darjani.resonant_speeds(span, frequency_hz, _SPEEDING * settings.speed),
        axle_resonant_speeds=darjani.resonant_speeds(
            settings.axle_spacing, frequency_hz, _SPEEDING * settings.speed
        ),
        damping_ratio=damping,
        static_deflection=static,
        at_one_percent=plain,
        ringing=corrected,
        limit=limit,
        in_range=not broken,
        passed=corrected.acceleration <= limit if corrected and not broken else None,
        ringing_damage=estimate_ringing(ratio, damping, settings.detail_category, main_range)
        if ratio and damping
        else None,
        note=" ".join(notes),
    )
