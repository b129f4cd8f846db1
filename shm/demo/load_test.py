"""The demo: simulate a load test, run the main job on its files, and hold what it found against the truth."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from shm.config import Bridge, load
from shm.config.paths import resolve, with_number
from shm.demo.measurement import write_measurements
from shm.files import check_writable, write_text
from shm.notebook import Result, Tables
from shm.report.display import number
from shm.report.tables.text import TextTable
from shm.report.update.tables import comparison_tables, parameter_scale, scaled_bounds
from shm.report.wording import parameter_name
from shm.updating.parameters import with_explicit_numbers
from shm.updating.results.result import UpdateResult
from shm.updating.update import update

NOTICE = (
    "This bridge and its measurements are simulated. The update saw only the files, never the true values."
)
_TRUTH = {
    "structure.flexural_rigidity": 2.95e10,
    "structure.mass_per_length": 9900.0,
    "structure.damping": 0.014,
    "vehicles.truck.axle_spacings.0": 4.8,
    "vehicles.truck.suspension_stiffness": 1.15e6,
    "vehicles.truck.suspension_damping": 1.2e4,
    "vehicles.truck.tyre_stiffness": 2.6e6,
    "road.roughness": 3e-5,
}
_SPEED_ERROR = 0.03  # of the driver's log


@dataclass(frozen=True, eq=False)
class Demo(Result, figures="update.notebook.demo_plates"):
    result: UpdateResult
    truth: Mapping[str, float]

    def to_dict(self) -> dict[str, Any]:
        return {"simulated": True, "truth": dict(self.truth), **self.result.to_dict()}

    def tables(self, system: str) -> list[TextTable]:
        rows = []
        for estimate in self.result.estimates:
            (scale, unit), true = (
                parameter_scale(estimate.path, estimate.unit, system),
                self.truth[estimate.path],
            )
            found = scaled_bounds(estimate.posterior, scale)
            name = parameter_name(estimate.path) + (f", {unit}" if unit else "")
            error = f"{estimate.posterior.mean / true - 1:+z.1%}"
            rows.append((name, number(estimate.stated * scale), found, number(true * scale), error))
        against = TextTable(
            "Found against true", ("Unknown", "Stated", "Found (90 %)", "True", "Error"), tuple(rows)
        )
        at_speed = [
            table for table in comparison_tables(self.result, system) if "Run left out" in table.columns
        ]
        return [*at_speed, against]

    def _headline(self) -> str:
        return f"simulated; {self.result._headline()}"

    def _tables(self) -> Tables:
        found = self.result.parameters
        return {**self.result._tables(), "parameters": lambda: found.assign(true=found.index.map(self.truth))}


def hidden_truth(bridge: Bridge, values: Mapping[str, float], rng: np.random.Generator) -> Bridge:
    """The bridge with other values, two wheel tracks that differ, and speeds that are not as logged."""
    truth = with_explicit_numbers(bridge)
    for path, value in values.items():
        truth = with_number(truth, resolve(truth, path), value)
    runs = tuple(
        run.model_copy(update={"speed": run.speed * (1 + rng.normal(0, _SPEED_ERROR))}) for run in truth.runs
    )
    return truth.model_copy(
        update={"runs": runs, "road": truth.road.model_copy(update={"track_correlation": "isotropic"})}
    )


def run_demo(
    out: str | PathLike[str],
    *,
    seed: int = 0,
    units: str = "si",
    progress: Callable[[str, float], None] | None = None,
) -> Demo:
    """Write the simulated files and the update's results into `out`."""
    progress = progress or (lambda stage, fraction: None)
    check_writable(out)
    progress("Simulating a load test", 0.0)
    file = Path(out) / "simulated" / "bridge.toml"
    write_text(file, (files("shm.demo") / "bridge.toml").read_text(encoding="utf-8"))
    bridge = load(file)
    write_measurements(hidden_truth(bridge, _TRUTH, np.random.default_rng(seed)), file.parent, seed=seed)
    result = update(bridge, seed=seed, progress=progress)
    progress("Writing the report", 0.0)
    result.write(out, units=units, tables=True)
    return Demo(result, _TRUTH)
