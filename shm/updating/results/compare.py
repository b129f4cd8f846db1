"""Two updated models side by side: how the unknowns differ, and which model the data favour."""

from dataclasses import asdict, dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from shm.notebook import Result, Tables, table_of
from shm.records import Floats
from shm.updating.results.intervals import Interval
from shm.updating.results.netcdf import Metadata, as_posterior

if TYPE_CHECKING:
    from shm.updating.results.result import UpdateResult

#: Kass and Raftery's scale, in the logarithm of the Bayes factor.
_STRENGTHS = ((5.0, "very strongly"), (3.0, "strongly"), (1.0, "somewhat"))


@dataclass(frozen=True)
class ParameterChange:
    path: str
    unit: str
    first: Interval
    second: Interval
    change: float | None  # of the mean, relative
    probability_lower: float


@dataclass(frozen=True)
class ModelComparison(Result, figures="update.notebook.change_plates"):
    """Both differences are second less first, and None unless the two were fitted to the same measurements.

    `log_bayes_factor` weighs the modes and static peaks. `peak_score_gain` is the gain in the log predictive
    density of impact factors and accelerations, each predicted without its own run.
    """

    parameters: tuple[ParameterChange, ...]
    log_bayes_factor: float | None
    peak_score_gain: float | None
    verdict: str
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _headline(self) -> str:
        return self.verdict

    def _tables(self) -> Tables:
        return {"parameters": lambda: table_of(self.parameters, ParameterChange).set_index("path")}


def compare_models(
    first: "str | PathLike[str] | UpdateResult", second: "str | PathLike[str] | UpdateResult"
) -> ModelComparison:
    """Compare two updates, or their posterior files: two candidate models, or two versions of one."""
    earlier, other = as_posterior(first), as_posterior(second)
    # A revision keeps its baseline's draws in their order, so what the two share cancels draw by draw.
    is_paired = earlier.metadata.lineage == other.metadata.lineage
    changes = []
    for path in dict.fromkeys([*earlier.parameters, *other.parameters]):
        before, after = earlier.draws_of(path), other.draws_of(path)
        if before is not None and after is not None:
            unit = earlier.metadata.units.get(path, other.metadata.units.get(path, ""))
            change = float(after.mean() / before.mean() - 1) if before.mean() else None
            lower = _chance_lower(before, after, is_paired)
            changes.append(
                ParameterChange(path, unit, Interval.of(before), Interval.of(after), change, lower)
            )
    factor, gain, verdict = _weigh(earlier.metadata, other.metadata)
    warnings = [
        f"The {which} model had NOT CONVERGED: do not use its numbers."
        for which, metadata in (("first", earlier.metadata), ("second", other.metadata))
        if not metadata.converged
    ]
    if earlier.metadata.bridge != other.metadata.bridge:
        warnings.append(f"The models are of '{earlier.metadata.bridge}' and of '{other.metadata.bridge}'.")
    return ModelComparison(tuple(changes), factor, gain, verdict, tuple(warnings))


def _chance_lower(before: Floats, after: Floats, is_paired: bool) -> float:
    if is_paired and before.shape == after.shape:
        return float(np.mean(after < before * (1 - 1e-9)))
    return float(1 - np.searchsorted(np.sort(before), after, side="right").mean() / len(before))


def _weigh(first: Metadata, second: Metadata) -> tuple[float | None, float | None, str]:
    def measured(metadata: Metadata) -> Floats:
        return np.sort([observation.measured for observation in metadata.observed])

    # A static peak taken from a run itself leans a little on the model, so allow for that.
    is_same = len(first.observed) == len(second.observed) and np.allclose(
        measured(first), measured(second), 0.005, 0
    )
    if not is_same or first.log_evidence is None or second.log_evidence is None:
        return (
            None,
            None,
            "The two were not fitted to the same modes and static peaks, so evidence cannot rank them.",
        )
    factor = second.log_evidence - first.log_evidence
    doubt = float(np.hypot(first.log_evidence_sd or 0.0, second.log_evidence_sd or 0.0))
    strength = next((words for least, words in _STRENGTHS if abs(factor) - 2 * doubt > least), None)
    leaning = (
        f"favour the {'second' if factor > 0 else 'first'} model {strength}"
        if strength
        else "favour neither model"
    )
    verdict = f"The modes and static peaks {leaning}: the log Bayes factor is {factor:.1f} ± {doubt:.1f}."
    if not (first.peak_score and second.peak_score and first.peak_score[1] == second.peak_score[1]):
        return factor, None, verdict
    gain = second.peak_score[0] - first.peak_score[0]
    return (
        factor,
        gain,
        f"{verdict} On the runs' peaks, each left out, the second scores {gain:+.1f} in log density.",
    )
