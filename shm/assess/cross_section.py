"""A bridge file's deck, as AASHTO's distribution factors see it."""

from shm.assess.check.allowances import site_of
from shm.assess.codes.distribution import CrossSection, DistributionFactor, distribution_factors
from shm.bridges import type_of
from shm.config import Bridge
from shm.config.structure.sections import CompositeSection


def cross_section(bridge: Bridge, x: float | None = None) -> CrossSection:
    """From `[assess]`, and where that is silent from a structure of separate girders."""
    settings, site = bridge.assess, site_of(bridge, x=x)
    kind = type_of(bridge) if bridge.structure else None
    lines = sorted(kind.girder_lines.values()) if kind and kind.is_girder_bridge else []
    girders = settings.girders or (len(lines) if len(lines) > 1 else None)
    spacing = settings.girder_spacing or (lines[1] - lines[0] if len(lines) > 1 else None)
    section = getattr(getattr(bridge.structure, "girder", None), "section", None)
    composite = section if isinstance(section, CompositeSection) else None
    slab = getattr(getattr(bridge.structure, "slab", None), "thickness", None)
    curb_offset = settings.curb_offset
    if curb_offset is None and settings.roadway_width and girders and spacing:
        curb_offset = (settings.roadway_width - (girders - 1) * spacing) / 2
    return CrossSection(
        span=site.span,
        girders=girders,
        spacing=spacing,
        slab_thickness=settings.slab_thickness or slab or (composite.slab_thickness if composite else None),
        longitudinal_stiffness=settings.longitudinal_stiffness or (_k_g(composite) if composite else None),
        curb_offset=curb_offset,
        skew=getattr(bridge.structure, "skew", 0.0) if settings.skew is None else settings.skew,
        plank_inertia_ratio=settings.plank_inertia_ratio,
        is_steel=composite is not None or site.material in ("steel", "composite"),
    )


def _k_g(girder: CompositeSection) -> float:
    """n (I + A e_g^2): the steel's second moment about the slab's middle, in units of concrete."""
    top, bottom = girder.top_flange_thickness, girder.bottom_flange_thickness
    plates = (
        (girder.top_flange_width, top),
        (girder.web_thickness, girder.depth - top - bottom),
        (girder.bottom_flange_width, bottom),
    )
    level, moment = girder.slab_thickness / 2, 0.0
    for width, depth in plates:
        moment += width * ((level + depth) ** 3 - level**3) / 3
        level += depth
    return moment * girder.steel.modulus / girder.concrete.modulus


def row_factors(bridge: Bridge) -> dict[str, tuple[DistributionFactor, ...]]:
    """AASHTO's factors for moment at each row of gauges, where its codes apply."""
    if not bridge.assess.follows("us") or bridge.assess.traffic != "road" or site_of(bridge).box_girders:
        return {}
    return {
        name: tuple(
            factor
            for factor in distribution_factors(cross_section(bridge, bridge.sensors[row.sensors[0]].x))
            if factor.effect == "moment"
        )
        for name, row in bridge.gauge_rows.items()
    }
