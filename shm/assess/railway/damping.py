"""Each mode's damping: as measured, as the code has it, or as the user says."""

from dataclasses import dataclass
from typing import Literal, cast

import numpy as np

from shm.assess.railway import rules
from shm.assess.railway.measured import MeasuredModes
from shm.assess.railway.sweep import Sweep
from shm.bridges import ModalModel
from shm.config.railway import Construction
from shm.records import Floats

#: "fitted" is to the runs' histories, and "measured" is of the mode itself. A mode that was not measured has
#: the code's ratio, or that of "another mode" which was measured lower.
DampingSource = Literal["code", "structure", "given", "measured", "fitted", "another mode"]
#: Concrete of an unknown kind takes the lower of its two bounds.
_BY_MATERIAL: dict[str | None, Construction] = {
    "steel": "steel",
    "composite": "composite",
    "concrete": "prestressed",
}
#: Two estimates agree within so many of their joint deviations.
_AGREE = 2.0
#: Of its logarithm: how far damping changes with amplitude and season, however well it was measured once.
DAMPING_SCATTER = 0.1


@dataclass(frozen=True)
class DampingRule:
    source: Literal["code", "structure", "given"]
    #: Whether measurements replace it.
    yields: bool
    given: float
    construction: Construction
    is_construction_known: bool
    span: float
    added: float

    @classmethod
    def of(cls, sweep: Sweep, *, is_updated: bool) -> "DampingRule":
        """Unasked, a ratio that the file states serves only if the code's is not known."""
        bridge, chosen, added = sweep.bridge, sweep.settings.damping, sweep.settings.added_damping
        construction = sweep.settings.construction or _BY_MATERIAL.get(bridge.assess.material)
        is_stated = "damping" in bridge.require_structure().model_fields_set
        usual = "structure" if is_stated and construction is None and not is_updated else "code"
        return cls(
            source=cast(
                Literal["code", "structure", "given"],
                "given" if isinstance(chosen, float) else chosen or usual,
            ),
            yields=chosen is None,
            given=chosen if isinstance(chosen, float) else 0.0,
            construction=construction or "steel",
            is_construction_known=construction is not None,
            span=max(sweep.spans),
            added=min(map(rules.added_damping, sweep.spans)) if added is True else float(added),
        )

    @property
    def least(self) -> float:
        return rules.least_damping(self.construction, self.span)

    def ratios(
        self, model: ModalModel, first: int, measured: MeasuredModes, deviations: Floats
    ) -> tuple[Floats, list[DampingSource]]:
        """Each mode's ratio and its source. `deviations` move each measurement within its uncertainty."""
        count = len(model.frequencies_hz)
        sources: list[DampingSource] = [self.source] * count
        if self.source == "structure":
            return model.damping_ratios + self.added, sources
        ratios = np.full(count, self.given if self.source == "given" else self.least)
        if not self.yields:
            return ratios + self.added, sources
        known = {
            mode: reading.at(deviations[mode], DAMPING_SCATTER) for mode, reading in measured.damping.items()
        }
        if is_fitted := _trusts_fit(measured, first):
            known[first] = float(model.damping_ratios[first] * np.exp(DAMPING_SCATTER * deviations[first]))
        if known and min(known.values()) < self.least:
            ratios[:], sources = min(known.values()), ["another mode"] * count
        for mode, ratio in known.items():
            ratios[mode], sources[mode] = ratio, "fitted" if is_fitted and mode == first else "measured"
        # A ratio that was fitted with the trains on the deck holds their suspensions' share already.
        return ratios + self.added * (not is_fitted), sources


def _trusts_fit(measured: MeasuredModes, first: int) -> bool:
    """The fit has one ratio for all modes. It speaks for the first only where nothing says otherwise."""
    fitted, own = measured.fitted_damping, measured.damping.get(first)
    if fitted is None or own is None:
        return fitted is not None and not measured.damping
    agrees = abs(np.log(fitted.value / own.value)) < _AGREE * np.hypot(fitted.sd, own.sd)
    return bool(agrees and fitted.sd < own.sd and not measured.is_pressed_down)
