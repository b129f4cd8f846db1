"""How well the updated model follows the runs with people: its score, and what the reader must know."""

from collections.abc import Iterator, Sequence

import numpy as np

from shm.updating.likelihood.scalars import FOOTFALL_PEAK
from shm.updating.results.result import Comparison, Estimate, Skill, UpdateFinding

#: Rms, in the logarithm of a peak. The scatter of pace and force gives about half of it.
_UNEXPLAINED = 0.5
#: In prior deviations: one group of people in a hundred goes so far by chance.
_UNUSUAL_FORCE = 2.6


def footfall_skill(peaks: Sequence[Comparison]) -> Iterator[Skill]:
    """On the runs that were not fitted. The naive guess is the mean of the sensor's fitted peaks."""
    fitted: dict[str | None, list[float]] = {}
    for peak in peaks:
        if peak.role == "calibration":
            fitted.setdefault(peak.sensor, []).append(peak.measured)
    unseen = [peak for peak in peaks if peak.role != "calibration" and peak.sensor in fitted]
    if not unseen:
        return
    rows = [
        (peak.posterior.mean, np.mean(fitted[peak.sensor]), peak.posterior.low, peak.posterior.high)
        for peak in unseen
    ]
    model, naive, low, high = np.array(rows).T / [peak.measured for peak in unseen]
    yield Skill(
        quantity=FOOTFALL_PEAK,
        left_out="validation",
        count=len(unseen),
        error=float(np.sqrt(np.mean((model - 1) ** 2))),
        naive_error=float(np.sqrt(np.mean((naive - 1) ** 2))),
        physics_error=None,
        coverage=float(np.mean((low <= 1) & (high >= 1))),
        width=float(np.mean(high - low)),
        explained=None,
        physics_explained=None,
    )


def _miss(peaks: Sequence[Comparison]) -> float:
    """Rms, in the logarithm."""
    measured, predicted = np.transpose([(peak.measured, peak.posterior.mean) for peak in peaks])
    # A sensor near a node may be far off in proportion and little off in fact.
    sizes = np.maximum(measured, predicted)
    return float(np.sqrt(np.average(np.log(predicted / measured) ** 2, weights=sizes)))


def footfall_findings(peaks: Sequence[Comparison], estimates: Sequence[Estimate]) -> Iterator[UpdateFinding]:
    remedy = "Check each run's pace and number of people, and the accelerometers' places and units."
    fitted = [peak for peak in peaks if peak.role == "calibration"]
    if fitted and (miss := _miss(fitted)) > _UNEXPLAINED:
        by_file = {peak.file: [each for each in fitted if each.file == peak.file] for peak in fitted}
        missed = [str(file) for file, own in by_file.items() if _miss(own) > _UNEXPLAINED]
        if len(missed) < len(by_file):
            advice = (
                f"The miss is in {', '.join(missed)}. Check the pace, the people and the path that were "
                "logged, or update without the run."
            )
        else:
            advice = remedy
        text = f"The model cannot explain the peaks under people: it misses them by {np.expm1(miss):.0%}"
        yield UpdateFinding("fit", f"{text} (rms). {advice}", alarm=True)
    for estimate in estimates:
        if estimate.path.startswith("footfall.") and abs(estimate.shift) > _UNUSUAL_FORCE:
            _, force, *harmonic = estimate.path.split(".")
            which = "".join(f", harmonic {int(number) + 1}" for number in harmonic)
            yield UpdateFinding(
                "conflict",
                f"The people's force ({force}{which}) would have to be "
                f"{estimate.posterior.mean / estimate.stated:.2g} times the usual one. The deck's mass may "
                f"be wrong. {remedy}",
            )
