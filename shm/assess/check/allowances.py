"""Every dynamic allowance of a bridge, and how its impact factors stand against them."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace

import numpy as np

from shm.assess.channels import check_positive
from shm.assess.check.results import AllowanceCheck, GreatestImpact
from shm.assess.codes import box_allowances, girder_allowances
from shm.assess.codes.allowance import Allowance, Site
from shm.bridges import type_of
from shm.config import Bridge

Family = Callable[[Site], list[Allowance]]
_ROAD: tuple[Family, ...] = (
    girder_allowances.aashto_standard,
    girder_allowances.aashto_lrfd,
    girder_allowances.japan,
    girder_allowances.china,
    girder_allowances.honda,
    box_allowances.aashto_curved_1980,
    box_allowances.aashto_curved_1993,
    box_allowances.zhang,
)
_RAIL: tuple[Family, ...] = (girder_allowances.eurocode_rail,)
#: The allowances are for trucks and trains, so a footbridge has none.
_FAMILIES = {"road": _ROAD + _RAIL, "foot": (), "rail": _RAIL}
#: Each study goes with the code that it was written for. Europe's road loads include their own allowance.
_JURISDICTIONS: dict[str, tuple[Family, ...]] = {
    "us": (
        girder_allowances.aashto_standard,
        girder_allowances.aashto_lrfd,
        box_allowances.aashto_curved_1980,
        box_allowances.aashto_curved_1993,
        box_allowances.zhang,
    ),
    "europe": _RAIL,
    "japan": (girder_allowances.japan, girder_allowances.honda),
    "china": (girder_allowances.china,),
    "none": (),
}
_EFFECTS = {"strain": "moment", "stress": "moment", "rotation": "deflection"}
#: Within this share of a span from a pier, a sensor reads the hogging moment.
_PIER_ZONE = 0.1


def site_of(bridge: Bridge, frequency_hz: float | None = None, x: float | None = None) -> Site:
    """The span at `x`, or the mean of the two spans near a pier. Without `x`, the longest span."""
    settings, structure = bridge.assess, bridge.structure
    box_material = type_of(bridge).box_material if structure else None
    site = Site(
        frequency_hz=frequency_hz,
        traffic=settings.traffic,
        jurisdiction=settings.jurisdiction,
        material=settings.material or box_material,
        box_girders=settings.box_girders or (1 if box_material else None),
    )
    if structure is None:
        return site
    spans, piers = structure.spans, np.array(structure.support_positions[1:-1])
    span, at_pier = max(spans), False
    if x is not None and len(piers):
        span, nearest = spans[np.searchsorted(piers, x)], int(np.abs(piers - x).argmin())
        if at_pier := bool(abs(piers[nearest] - x) <= _PIER_ZONE * span):
            span = (spans[nearest] + spans[nearest + 1]) / 2
    return replace(
        site,
        span=span,
        span_count=len(spans),
        at_pier=at_pier,
        radius=abs(structure.radius) if structure.radius else None,
        is_cable_stayed=type_of(bridge).is_cable_stayed,
    )


def allowances_at(site: Site) -> tuple[Allowance, ...]:
    families = _FAMILIES[site.traffic]
    if site.jurisdiction is not None:
        families = tuple(family for family in families if family in _JURISDICTIONS[site.jurisdiction])
    return tuple(allowance for family in families for allowance in family(site))


def allowances(
    bridge: Bridge, frequency_hz: float | None = None, *, x: float | None = None
) -> tuple[Allowance, ...]:
    """Every code's and study's allowance at `x` along the deck; by default, in the longest span."""
    check_positive(frequency_hz=frequency_hz)
    return allowances_at(site_of(bridge, frequency_hz or bridge.assess.frequency, x))


def compare_allowances(
    bridge: Bridge,
    frequency_hz: float | None,
    factors: Mapping[str, GreatestImpact],
    weight_ratio: float | None,
) -> tuple[AllowanceCheck, ...]:
    """Each allowance, worked out at each sensor of its effect, and shown where it has least to spare."""
    general = replace(site_of(bridge, frequency_hz), weight_ratio=weight_ratio)
    checks = {
        (allowance.name, allowance.effect): AllowanceCheck(**asdict(allowance))
        for allowance in allowances_at(general)
    }
    for name, greatest in factors.items():
        x = bridge.sensors[name].x
        site = replace(site_of(bridge, frequency_hz, x), speed=greatest.speed_m_s, weight_ratio=weight_ratio)
        effect = _EFFECTS.get(greatest.quantity, greatest.quantity)
        for allowance in allowances_at(site):
            has_own = site.at_pier and effect == "moment" and (allowance.name, "moment at a pier") in checks
            if allowance.value is None or allowance.effect not in (
                "any",
                "moment at a pier" if has_own else effect,
            ):
                continue
            passed = _keeps(greatest, allowance.value) if allowance.in_range else None
            check = AllowanceCheck(
                **asdict(allowance), impact_factor=greatest.impact_factor, sensor=name, passed=passed
            )
            checks[allowance.name, allowance.effect] = max(
                checks[allowance.name, allowance.effect], check, key=_concern
            )
    return tuple(checks.values())


def _keeps(greatest: GreatestImpact, allowance: float) -> bool | None:
    """None if the factor as read and the amplification alone lie on either side of it."""
    alone = greatest.impact_factor if greatest.amplification is None else greatest.amplification
    verdicts = {factor <= allowance for factor in (greatest.impact_factor, alone)}
    return verdicts.pop() if len(verdicts) == 1 else None


def _concern(check: AllowanceCheck) -> tuple[bool, int, float]:
    if check.impact_factor is None or check.value is None:
        return False, 0, -np.inf
    return check.in_range, [True, None, False].index(check.passed), check.impact_factor - check.value
