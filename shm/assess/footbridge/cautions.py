"""What the reader of a footbridge's results must know."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from shm.assess.footbridge import lock_in, streams, uk_annex
from shm.assess.footbridge.damper_design import MASS_RATIOS
from shm.assess.footbridge.plan import CRITERIA, Plan
from shm.assess.footbridge.response import Response
from shm.assess.footbridge.results import FootbridgeResult, WalkwayMode
from shm.config import Bridge
from shm.config.structure.parts import StructureBase

#: Two modes this close in frequency are driven by the same walkers.
_CLOSE = 0.05
#: A case that uses less of its limit does not depend on how well its inputs are known.
_NOTABLE = 0.2


def cautions(result: FootbridgeResult, bridge: Bridge, plan: Plan) -> Iterator[str]:
    yield from (f"{what} was not checked. {why}" for what, why in result.not_checked.items())
    notable = [case for case in result.cases if max(case.peak, case.high or 0.0) > _NOTABLE * case.limit]
    loaded = {case.mode for case in result.cases} | {each.mode for each in result.lock_in}
    yield from _on_damping([mode for mode in result.modes if mode.mode in loaded], result.model, bridge)

    for direction in ("vertical", "lateral"):
        numbers = {case.mode for case in notable if case.direction == direction}
        own = [mode for mode in result.modes if mode.direction == direction and mode.mode in numbers]
        close = [
            (a.mode, b.mode) for a, b in pairwise(own) if abs(b.frequency_hz / a.frequency_hz - 1) < _CLOSE
        ]
        if close:
            yield (
                f"The frequencies of {_modes({number for pair in close for number in pair})} lie within "
                f"{_CLOSE:.0%} of a neighbour's. The guides take each mode alone, but their {direction} "
                "responses can add."
            )
    yield from _on_coupling(result, plan)
    by_annex = (case for case in notable if case.method not in CRITERIA)
    if beyond := {case.mode for case in by_annex if case.damping_ratio > uk_annex.MOST_DAMPING}:
        yield (
            f"The UK annex's figures end at {uk_annex.MOST_DAMPING:.1%} damping. For {_modes(beyond)} they "
            "are extended in a straight line."
        )
    low, high = lock_in.TESTED_HZ
    if untested := {each.mode for each in result.lock_in if not low <= each.frequency_hz <= high}:
        yield (
            f"The formulas for lock-in rest on tests from {low:g} to {high:g} Hz, and are extrapolated for "
            f"{_modes(untested)}."
        )
    if modelled := {each.mode for each in result.detuning if each.source in ("posterior", "priors")}:
        yield (
            f"For {_modes(modelled)}, dampers were tried only over the model's own uncertainty in frequency. "
            "The seasons can move it further: a monitored history would show how far."
        )
    last = max(streams.spectral_rows("vertical", plan.settings))
    if "hivoss_spectral" in plan.settings.methods and max(plan.settings.densities, default=0.0) > last:
        yield f"HiVoSS's spectral method gives no case above {last:g} people/m²: its constants end there."
    for design in result.dampers:
        if not design.after.passed and design.mass_ratio == MASS_RATIOS[1]:
            yield (
                f"No damper of up to {MASS_RATIOS[1]:.0%} of the modal mass meets every limit in mode "
                f"{design.mode}. Choose the methods and the density that apply, or change the structure."
            )


def _on_coupling(result: FootbridgeResult, plan: Plan) -> Iterator[str]:
    """A curved or lopsided deck sways as it bounces, and no guide's case shows that."""
    masses = {(mode.mode, mode.direction): mode.modal_mass_kg for mode in result.modes}
    sways: dict[int, float] = {}
    for case in result.cases:
        if case.direction == "vertical" and case.method in CRITERIA and (case.mode, "lateral") in masses:
            sway = case.peak * math.sqrt(masses[case.mode, "vertical"] / masses[case.mode, "lateral"])
            if sway > plan.limit(case.method, "lateral", case.frequency_hz):
                sways[case.mode] = max(sway, sways.get(case.mode, 0.0))
    for number, sway in sways.items():
        yield (
            f"Mode {number} sways as it bounces, by up to {sway:.2g} m/s² under the vertical load. That is "
            "over a lateral limit, although the guides' lateral cases do not count it."
        )


def slow_modes(responses: Sequence[Response]) -> Iterator[tuple[str, str]]:
    """What is not checked, and why. Walkers who balance on a slowly swaying deck may still feed it."""
    for each in responses:
        if each.mode.direction == "lateral" and (hz := each.mode.frequency_hz) < lock_in.LOWEST_HZ:
            people = lock_in.dallard(each.mode, each.empty, each.plan.settings)
            why = (
                f"At {hz:.3g} Hz it lies below the range of the guides. Dallard's formula, if it held there, "
                f"would give {people:,.0f} people."
            )
            yield f"Lock-in of mode {each.mode.index + 1}", why


def _modes(numbers: set[int]) -> str:
    *rest, last = sorted(numbers)
    return f"modes {', '.join(map(str, rest))} and {last}" if rest else f"mode {last}"


def _on_damping(modes: Sequence[WalkwayMode], model: str, bridge: Bridge) -> Iterator[str]:
    if fitted := {mode.mode for mode in modes if mode.damping_source == "fitted"}:
        yield (
            f"The damping of {_modes(fitted)} was not measured: it is the updated model's, which rests on "
            "its prior and on the other measurements."
        )
    stated = [mode for mode in modes if mode.damping_source == "stated"]
    if stated and model == "updated":
        numbers = {mode.mode for mode in stated}
        yield f"The damping of {_modes(numbers)} was not measured: it rests on the bridge file's value."
    is_given = "damping" in bridge.require_structure().model_fields_set
    default = StructureBase.model_fields["damping"].default
    if not is_given and any(mode.damping_ratio == default for mode in stated):
        yield (
            f"No damping is given, so {default:.0%} is assumed. A footbridge can have a tenth of that, and "
            "several times these accelerations. Give structure.damping, or measure it."
        )
