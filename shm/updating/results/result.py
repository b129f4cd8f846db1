"""What an update returns."""

import math
import warnings
from dataclasses import asdict, dataclass, field
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from shm.config import Bridge
from shm.crossings import ImpactResult
from shm.files import replacing, to_json
from shm.modal import ModalResult
from shm.notebook import Result, Tables, by_name, counted, table_of
from shm.records import Floats
from shm.updating.results.intervals import Interval
from shm.updating.results.netcdf import Posterior

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Estimate:
    """One unknown, with its 90 % intervals.

    `informed` is "well" if the posterior is under half as wide as the prior, "weakly" if under 0.8, and else
    "no". It is "jointly" if the data fix only a combination with other unknowns.
    """

    path: str
    unit: str
    stated: float
    prior: Interval
    posterior: Interval
    sd: float
    r_hat: float
    ess: float
    informed: Literal["well", "weakly", "no", "jointly"]
    #: How many prior deviations the posterior's mean lies from the prior's median.
    shift: float

    def to_dict(self) -> dict[str, Any]:
        rest = {key: value for key, value in asdict(self).items() if key not in ("path", "posterior")}
        return asdict(self.posterior) | rest


@dataclass(frozen=True)
class Comparison:
    """A measurement beside its predictive intervals. `left_out` does without its own run's history.

    `quantity` is "frequency", "damping", "mode_shape", "static_peak", "impact_factor" or "peak_acceleration".
    The model has no `prior` value for an accelerometer without a place, so that interval is NaN.
    """

    quantity: str
    sensor: str | None
    file: str | None
    role: str
    measured: float
    prior: Interval
    posterior: Interval
    left_out: Interval | None = None
    mode: int | None = None  # of the model, counted from 1
    lane: str | None = None
    speed_m_s: float | None = None

    @property
    def is_modelled(self) -> bool:
        """False for an accelerometer without a place, which is predicted from its other runs alone."""
        return not math.isnan(self.prior.mean)


@dataclass(frozen=True)
class Skill:
    """How well peaks are predicted with their "run" or its "speed" left out, or in "validation" runs.

    Errors are rms. Those of accelerations, and their `width`, are relative to the measured peak. The naive
    guess is the mean of the lane's other runs. `explained` is the share of the histories' departure from a
    crawl. The `physics` figures are without the repeatable error that the runs showed.
    """

    quantity: str
    left_out: str
    count: int
    error: float
    naive_error: float
    physics_error: float | None
    #: Of the 90 % intervals: the share of the peaks inside, and the mean full width.
    coverage: float
    width: float
    explained: float | None
    physics_explained: float | None

    @property
    def beats_naive(self) -> bool:
        return self.error < self.naive_error


@dataclass(frozen=True)
class UpdateFinding:
    """Something that the reader must know. An `alarm` means that the numbers cannot be relied on."""

    topic: Literal["convergence", "fit", "conflict", "undetermined"]
    text: str
    alarm: bool = False


@dataclass(frozen=True, eq=False)
class RunHistory:
    """A run at one sensor. `after` holds the mean and the 90 % bounds, scaled to the measured size."""

    run: int
    sensor: str
    time_s: Floats
    measured: Floats
    before: Floats
    after: Floats  # (3, time)


@dataclass(frozen=True)
class PartLoss:
    """`detectable` is the loss in this part alone that would stand three deviations clear of the scatter."""

    probability: float
    loss: Interval
    detectable: float


@dataclass(frozen=True)
class Damage:
    """`probability` is that of a loss over `threshold` in any part."""

    parts: dict[str, PartLoss]
    probability: float
    threshold: float
    verdict: str

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, eq=False)
class UpdateResult(Result, figures="update.notebook.update_plates"):
    """A calibrated model, how well it fits, and what it could not learn."""

    bridge: Bridge = field(repr=False)
    estimates: tuple[Estimate, ...]
    comparisons: tuple[Comparison, ...]
    findings: tuple[UpdateFinding, ...]
    warnings: tuple[str, ...]
    impact: ImpactResult = field(repr=False)
    modes: ModalResult = field(repr=False)
    calibration: Posterior = field(repr=False)
    #: Of the sampling: `max_r_hat`, `min_ess`, `divergent_share`, `fenced_share` (draws kept near the best)
    #: and `surrogate_error` (in log-density). Of the model: `reanalysis_error` (reduced against full),
    #: `missed_vibration` (the share of a left-out run's vibration that the physics misses), `history_weight`
    #: (the greatest of one sensor), `accelerometer_over_strain` and `low_pass_hz`.
    diagnostics: dict[str, Any] = field(repr=False)
    #: The level of the road's spectrum at 0.1 cycles/m, in m^3, if there were runs at speed.
    road_level: Interval | None = None
    histories: tuple[RunHistory, ...] = field(default=(), repr=False)
    #: Only where the update started from a baseline.
    damage: Damage | None = None
    seed: int = 0
    skill: tuple[Skill, ...] = ()
    #: What the sampler noted at each draw, (chains, draws). A revision is not sampled, and has none.
    sample_stats: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def converged(self) -> bool:
        return self.calibration.metadata.converged

    @property
    def explains_data(self) -> bool:
        """False if no values within the priors make the model follow the measurements."""
        return self.calibration.metadata.explains_data

    @property
    def parameters(self) -> "pd.DataFrame":
        """A row for each prior, by its path: mean, low, high, sd, r_hat, ess and more."""
        import pandas as pd

        return pd.DataFrame.from_dict(
            {estimate.path: estimate.to_dict() for estimate in self.estimates}, orient="index"
        ).drop(columns="prior", errors="ignore")

    @property
    def posterior(self) -> Any:
        """The draws, with ArviZ's other standard groups, as the installed ArviZ takes them."""
        import xarray as xr

        groups = {"posterior": self.calibration.dataset(), **self._groups()}
        is_old = arviz().__version__.startswith("0.")
        return arviz().InferenceData(**groups) if is_old else xr.DataTree.from_dict(groups)

    def _groups(self) -> dict[str, Any]:
        from shm.updating.results.groups import standard_groups

        return standard_groups(self.bridge, self.calibration, self.comparisons, self.sample_stats, self.seed)

    def to_dict(self) -> dict[str, Any]:
        metadata = self.calibration.metadata
        return {
            "bridge": self.bridge.name,
            "converged": self.converged,
            "explains_data": self.explains_data,
            "parameters": {estimate.path: estimate.to_dict() for estimate in self.estimates},
            "comparisons": [asdict(comparison) for comparison in self.comparisons],
            "skill": [asdict(score) | {"beats_naive": score.beats_naive} for score in self.skill],
            "findings": [asdict(finding) for finding in self.findings],
            "model_error": {
                kind: asdict(Interval.of(self.calibration.errors[kind])) for kind in metadata.checked
            },
            "road_level_m3": self.road_level and asdict(self.road_level),
            "damage": self.damage and self.damage.to_dict(),
            "log_evidence": metadata.log_evidence,
            "diagnostics": self.diagnostics,
            "runs": self.impact.to_dict()["runs"],
            "modes": self.modes.to_dict()["modes"],
            "seed": self.seed,
            "warnings": list(self.warnings),
        }

    def write_report(self, path: str | PathLike[str], *, units: str = "si") -> None:
        """Write the self-contained HTML report, in "si" or "us" units."""
        # Reports sit above this package, so the one call upward is made by name.
        import_module("shm.report.update.report").write_report(self, path, units)

    def write(self, folder: str | PathLike[str], *, units: str = "si", tables: bool = False) -> None:
        """Write report.html, posterior.nc and result.json. Earlier ones stay unless all three are made.

        With `tables`, the report's tables are also written as CSV, to a folder of that name.
        """
        out = Path(folder)
        with (
            replacing(out / "result.json") as result,
            replacing(out / "posterior.nc") as posterior,
            replacing(out / "report.html") as report,
        ):
            written = import_module("shm.report.update.report").write_report(self, report, units)
            self.calibration.write(posterior, self._groups())
            result.write_text(to_json(self.to_dict()), encoding="utf-8")
        if tables:
            written.write_tables(out / "tables")

    def _headline(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        state += ", and DOES NOT EXPLAIN THE DATA" * (not self.explains_data)
        sizes = (
            f"{counted(len(self.estimates), 'unknown')} from {counted(len(self.comparisons), 'measurement')}"
        )
        return f"{state}; {sizes} of {self.bridge.name}" + (f". {self.damage.verdict}" if self.damage else "")

    def _tables(self) -> Tables:
        return {
            "parameters": lambda: self.parameters,
            "comparisons": lambda: table_of(self.comparisons, Comparison),
            "skill": lambda: table_of(self.skill, Skill),
            "findings": lambda: table_of(self.findings, UpdateFinding),
            "damage": lambda: by_name(self.damage.parts if self.damage else {}, "part", PartLoss),
        }


def arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 at every first import of the day
        import arviz

    return arviz
