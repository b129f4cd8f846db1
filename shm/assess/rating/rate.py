"""The load rating of a bridge file's sections."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from shm.assess.draws import PosteriorSource, trusted_posterior
from shm.assess.rating import equation
from shm.assess.rating.diagnostic import adjust
from shm.assess.rating.effects import SectionEffects, is_whole_deck, stated_distribution
from shm.assess.rating.envelope import anywhere_in_simple_span
from shm.assess.rating.loads import RatingLoad, standard_loads, truck
from shm.assess.rating.results import Basis, Posting, Rating, RatingResult, SectionRating
from shm.bridges.dampers import left_out
from shm.bridges.interface import about
from shm.config import Bridge
from shm.config.examples import example_warnings
from shm.config.rating import USUAL_ALLOWANCE
from shm.config.traffic.presets import preset_name
from shm.crossings import ImpactResult
from shm.errors import InputError
from shm.records import Floats
from shm.traffic.convoys import find_vehicle

if TYPE_CHECKING:
    from shm.updating.results.netcdf import Posterior

#: An update that moves no effect by this share has left it to statics. A reduced model errs by less.
_UNCHANGED = 0.002
#: Of a simple span. A section this near the middle stands for the span's greatest moment.
_NEAR_MIDSPAN = 0.1
#: Draws of the model's error for each draw of its parameters.
_ERROR_DRAWS = 32
#: An inventory factor outside these is more likely a number that lost its unit, or a deck's for a girder's.
_PLAUSIBLE = (0.1, 15.0)
_GENERAL = (
    "Only the sections listed are rated. Capacities and dead loads are the engineer's, and are taken "
    "as exact.",
    "The load factors, the trucks and the posting formula are from secondary sources. Check them against the "
    "edition of the Manual for Bridge Evaluation that governs.",
)


def rate_bridge(
    bridge: Bridge,
    posterior: "PosteriorSource | None" = None,
    *,
    vehicles: Iterable[str] = (),
    impact: ImpactResult | None = None,
) -> RatingResult:
    """LRFR factors of the `[rating]` sections, and the posting.

    They are for HL-93, the legal and emergency trucks, the bridge file's vehicles, and the ready ones among
    `vehicles`. A test truck sets the posting only if `vehicles` names it. With a `posterior` they are also
    given for the updated model, with 90 % intervals. `impact` saves measuring the runs again.
    """
    with about(bridge):
        if not bridge.rating:
            remedy = "Add a [rating.NAME] table with its capacity and dead_load, named after a moment sensor."
            raise InputError("there is no section to rate", remedy)
        structure = bridge.require_structure()
        learned, warnings = trusted_posterior(bridge, posterior)
        if impact is None and bridge.runs and any(_needs_runs(bridge, name) for name in bridge.rating):
            from shm.updating.impact import measure_impact

            impact = measure_impact(bridge)
        own = _own_loads(bridge, list(vehicles))
        raters = [_Rater(bridge, name, own, learned, impact) for name in bridge.rating]
    ratings = tuple(rating for rater in raters for rating in rater.ratings)
    warnings += [warning for rater in raters for warning in rater.warnings]
    warnings += [*example_warnings(bridge), *left_out(bridge), *_beyond_allowance(bridge, impact)]
    if structure.radius:
        warnings.append("The rating leaves out centrifugal force, which loads the outside of the curve.")
    return RatingResult(
        ratings,
        {rater.name: rater.summary for rater in raters},
        tuple(_postings(ratings, [load for rater in raters for load in rater.loads])),
        (*dict.fromkeys(text for rater in raters for text in rater.assumptions), *_GENERAL),
        tuple(warnings),
    )


def _needs_runs(bridge: Bridge, name: str) -> bool:
    section = bridge.rating[name]
    needs_strain = section.kb is not None and not section.measured_strain
    return needs_strain or section.distribution == "measured" or section.dynamic_allowance < USUAL_ALLOWANCE


def _beyond_allowance(bridge: Bridge, impact: ImpactResult | None) -> Iterator[str]:
    gauges = {name: gauge for name, gauge in (impact.gauges if impact else {}).items() if gauge.governs}
    least = min(section.dynamic_allowance for section in bridge.rating.values())
    if (
        gauges
        and (worst := max(gauges.values(), key=lambda gauge: gauge.impact_factor)).impact_factor > least
    ):
        yield (
            f"Run {worst.impact_run} gave an impact factor of {worst.impact_factor:.2f}, which is above the "
            f"rating's dynamic allowance of {least:.2f}."
        )


def _own_loads(bridge: Bridge, asked: Sequence[str]) -> list[RatingLoad]:
    tested = {run.vehicle for run in bridge.runs} - set(asked)
    names = [name if name in bridge.vehicles else preset_name(name) or name for name in asked]
    vehicles = {name: find_vehicle(bridge, name) for name in (*bridge.vehicles, *names)}
    return [
        truck(name, "test" if name in tested else "own", vehicle.axle_loads, vehicle.axle_spacings)
        for name, vehicle in vehicles.items()
    ]


class _Rater:
    """One section under every load."""

    def __init__(
        self,
        bridge: Bridge,
        name: str,
        own: Sequence[RatingLoad],
        learned: "Posterior | None",
        impact: ImpactResult | None,
    ) -> None:
        self.bridge, self.name, self.section = bridge, name, bridge.rating[name]
        distribution, self.source = stated_distribution(bridge, name, impact)
        self.effects = effects = SectionEffects(bridge, name, distribution)
        standard = standard_loads(bridge.require_structure().spans, over_pier=effects.over_pier)
        self.loads = [*standard, *_beside(standard, own, bridge)]
        self.resistance = equation.Resistance.of(
            self.section, effects.sense, as_magnitudes=effects.mostly_hogs
        )
        self.adjustment, self.warnings = adjust(effects, standard, impact)
        self.stated = {load: effects.live_load(load, self._allowance(load)) for load in self.loads}
        self.drawn, self.is_changed = self._drawn(learned) if learned else ({}, False)
        self.basis = self._basis()
        self.ratings = [rating for load in self.loads for rating in self._rate(load)]
        self.warnings += [f"Section {name}: {text}" for text in self._doubts()]

    def _allowance(self, load: RatingLoad) -> float:
        return equation.dynamic_allowance(self.section, load)

    def _drawn(self, learned: "Posterior") -> tuple[dict[RatingLoad, Floats], bool]:
        """Each load's LL + IM over the posterior, and whether the update bears on it at all."""
        lines = self.effects.drawn_lines(learned.likeliest_bridge(self.bridge), learned.bridges(self.bridge))
        drawn = {
            load: np.array([self.effects.live_load(load, self._allowance(load), line) for line in lines])
            for load in self.loads
        }
        if all(np.allclose(drawn[load], self.stated[load], rtol=_UNCHANGED, atol=0) for load in drawn):
            return {load: np.array([self.stated[load]]) for load in drawn}, False
        # An effect that the model infers is no surer than its static peaks were found to be.
        normals = ndtri((np.arange(_ERROR_DRAWS) + 0.5) / _ERROR_DRAWS)
        errors = np.exp(np.outer(learned.errors["static_peak"], normals))
        return {load: (values[:, None] * errors).ravel() for load, values in drawn.items()}, True

    def _basis(self) -> Basis:
        """K and the updated model each hold the whole test, so only the less favourable counts."""
        if self.adjustment is None:
            return "updated" if self.is_changed else "stated"
        if not self.is_changed:
            return "tested"
        design = self.loads[0]
        gain = self.stated[design] / np.quantile(self.drawn[design], 0.95)
        return "updated" if gain < self.adjustment.k else "tested"

    def _rate(self, load: RatingLoad) -> Iterator[Rating]:
        effects, structure = self.effects, self.bridge.require_structure()
        span_effect, rise = None, 1.0
        if self._is_at_simple_midspan():
            span_effect, rise = anywhere_in_simple_span(
                load, structure.length, effects.x, self._allowance(load)
            )
        effect = effects.of_one_lane(load)
        for level, load_factor in equation.load_factors(self.bridge, self.section, load).items():
            reserve, limit_state = self.resistance.reserve(level, load_factor)
            stated = float(equation.rating_factors(reserve, np.array([self.stated[load]]))[0])
            tested = stated * self.adjustment.k if self.adjustment else None
            updated = low = high = None
            if self.drawn:
                factors = equation.rating_factors(reserve, self.drawn[load])
                low, updated, high = np.quantile(factors, [0.05, 0.5, 0.95], method="inverted_cdf").tolist()
            factor, least = {
                "stated": (stated, stated),
                "tested": (tested, tested),
                "updated": (updated, low),
            }[self.basis]
            assert factor is not None
            assert least is not None
            yield Rating(
                section=self.name,
                vehicle=load.name,
                level=level,
                factor=factor,
                basis=self.basis,
                stated=stated,
                tested=tested,
                updated=updated,
                low=low,
                high=high,
                limit_state=limit_state,
                load_factor=load_factor,
                effect=effect,
                live_load=self.stated[load],
                span_effect=span_effect,
                span_factor=None if span_effect is None else factor / rise,
                least=least / rise,
            )

    def _is_at_simple_midspan(self) -> bool:
        structure = self.bridge.require_structure()
        is_simple = len(structure.spans) == 1 and not any(structure.supports.rotational(2))
        is_central = abs(self.effects.x / structure.length - 0.5) <= _NEAR_MIDSPAN
        return is_simple and is_central and self.effects.sensor.quantity == "moment"

    @property
    def summary(self) -> SectionRating:
        effects, design = self.effects, self.loads[0]
        bending = "sagging moment" if effects.sense > 0 else "hogging moment"
        return SectionRating(
            x=effects.x,
            member=self.bridge.sensors[self.name].member,
            effect="reaction" if effects.sensor.quantity == "reaction" else bending,  # type: ignore[arg-type]
            capacity=self.resistance.capacity,
            permanent_load=self.resistance.permanent,
            distribution=self.stated[design] / effects.of_one_lane(design, self._allowance(design)),
            distribution_source=self.source,
            dynamic_allowance=self.section.dynamic_allowance,
            basis=self.basis,
            adjustment=self.adjustment,
        )

    def _doubts(self) -> Iterator[str]:
        inventory = self.ratings[0]
        if inventory.stated <= 0:
            yield "the factored dead load alone exceeds the capacity. Check both, and their units."
        elif not _PLAUSIBLE[0] < inventory.stated < _PLAUSIBLE[1]:
            yield (
                f"an inventory factor of {inventory.stated:.2g} is unlikely. A number with no unit is in N "
                "and m, and the capacity, the dead load and the distribution must all be for the same "
                "girder."
            )
        is_whole = self.effects.distribution is None and is_whole_deck(self.bridge, self.name)
        girders = self.bridge.assess.girders or len(self.bridge.require_structure().member_names)
        if is_whole and girders > 1:
            yield (
                "the whole deck's load is compared with this capacity. If that is one girder's, give "
                "its distribution, or its member."
            )
        if self.basis == "updated" and inventory.factor > (1 + _UNCHANGED) * inventory.stated:
            yield (
                f"the updated model rates it {inventory.factor / inventory.stated - 1:.0%} higher, from its "
                "behaviour under the test truck. End restraint and unintended composite action may not "
                "last to the rating load."
            )
        settings = self.bridge.assess
        has_lanes = settings.design_lanes or settings.roadway_width or self.bridge.deck_width
        if self.effects.distribution is None and not has_lanes:
            yield (
                "neither the design lanes nor the width is given, so trucks cross "
                f"{self.effects.layout.description}. If the deck holds more, the rating is too high."
            )
        if self.section.distribution == "measured":
            yield "a measured distribution holds for the lanes that were driven, and for elastic behaviour."

    @property
    def assumptions(self) -> Iterator[str]:
        section, name = self.section, f"Section {self.name}"
        if self.effects.distribution is None:
            presence = "with" if section.multiple_presence else "without"
            yield (
                f"{name} is loaded by trucks {self.effects.layout.description}, {presence} multiple presence."
            )
        if self.effects.mostly_hogs:
            yield f"{name} is rated in hogging, with its capacity and dead loads taken as magnitudes."
        if section.legal_load_factor is None and equation.trucks_per_day(self.bridge, section) is None:
            yield (
                f"{name}: the trucks a day are not given, so the legal trucks take the greatest load "
                "factor, 1.45."
            )
        if self.drawn and not self.is_changed:
            yield (
                f"{name}: statics and the distribution factor fix its live load, so the update cannot "
                "change it."
            )
        if self.adjustment and self.is_changed:
            yield f"{name}: K and the updated model each include the test, so the less favourable is used."
        if self.is_changed:
            yield (
                "The updated factors are medians, and their intervals include the model's error. The posting "
                "uses the lower bounds."
            )
        if any(load.name == "Lane-type" for load in self.loads):
            yield "Where the pairs of trucks and the lane-type legal load apply is unconfirmed."
        if section.dynamic_allowance < USUAL_ALLOWANCE:
            yield (
                f"{name}: the reduced dynamic allowance is the engineer's. The Manual's rule for it is "
                "unconfirmed."
            )


def _beside(
    standard: Sequence[RatingLoad], own: Sequence[RatingLoad], bridge: Bridge
) -> Iterator[RatingLoad]:
    """The user's trucks, less those that are rated already. One that only shares a name stays."""
    known = {load.name: load for load in standard}
    for load in own:
        if load.name not in known:
            yield load
        elif (
            load.name in bridge.vehicles
            and load.cases[0].arrangements[0] != known[load.name].cases[0].arrangements[0]
        ):
            yield RatingLoad(f"{load.name} (own)", load.kind, load.weight, load.cases)


def _postings(ratings: Sequence[Rating], loads: Sequence[RatingLoad]) -> Iterator[Posting]:
    for load in {load.name: load for load in loads if load.kind != "design"}.values():
        own = [rating for rating in ratings if rating.vehicle == load.name]
        worst = min(own, key=lambda rating: rating.least)
        untested = min(
            rating.stated * (rating.span_factor / rating.factor if rating.span_factor else 1.0)
            for rating in own
        )
        safe = equation.safe_load(load.weight, worst.least)
        yield Posting(
            vehicle=load.name,
            section=worst.section,
            weight=load.weight,
            factor=worst.least,
            safe_load=safe,
            state="unrestricted" if worst.least >= 1 else "posted" if safe > 0 else "closed",
            stated_safe_load=equation.safe_load(load.weight, untested),
            sets_posting=load.kind not in ("screening", "test"),
            is_emergency=load.kind == "emergency",
        )
