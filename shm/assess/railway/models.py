"""The bridge as the trains meet it: at its likeliest, and at each draw of what is uncertain."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from shm.assess.draws import models_at, prior_bridges, with_sensors
from shm.assess.railway.damping import DampingRule
from shm.assess.railway.measured import MeasuredModes
from shm.assess.railway.modes import Band, band_of, in_band, modes_past_cutoff, tuned_to
from shm.assess.railway.sweep import Sweep
from shm.bridges import ModalModel, build_model
from shm.bridges.dampers import left_out
from shm.config import Bridge
from shm.records import Floats
from shm.updating.likelihood.scalars import frequency_error_scale

if TYPE_CHECKING:
    from shm.updating.results.netcdf import Posterior


@dataclass(frozen=True, eq=False)
class Case:
    """One model, cut to its band, and what multiplies its accelerations."""

    model: ModalModel
    first_hz: float
    scale: float = 1.0


class Models:
    """The draws are a posterior's, or else the priors'. There are none if the structure is exact."""

    def __init__(self, sweep: Sweep, learned: "Posterior | None", mode_count: int | None) -> None:
        bridge, lines = sweep.bridge, sweep.lines
        self._sweep, self._learned, self._mode_count = sweep, learned, mode_count
        self._known_hz = None if learned else bridge.assess.frequency
        self.damping = DampingRule.of(sweep, is_updated=learned is not None)
        structure = learned.likeliest_bridge(bridge).structure if learned else bridge.structure
        accelerometers = {
            name: sensor
            for name, sensor in bridge.sensors.items()
            if sensor.quantity == "acceleration" and sensor.direction == "vertical"
        }
        self._centre = with_sensors(bridge, accelerometers).model_copy(update={"structure": structure})
        built = build_model(self._centre)
        #: With the modes beyond the cut-off, and the structure's own frequencies and damping.
        self.whole = modes_past_cutoff(built, lines, sweep.settings.max_frequency, mode_count, self._known_hz)
        self.warnings = tuple(text for text in built.warnings if text not in left_out(bridge))
        self._count = count = len(self.whole.frequencies_hz)

        self._as_stated, self._stated = MeasuredModes(), self.whole
        if learned and not structure_changes(sweep, learned):
            self._as_stated = MeasuredModes.of(bridge, learned)
            self._stated = build_model(with_sensors(bridge, {})).modal_model(lines, mode_count=count)
        self.measured = self._as_stated.renumbered(self._stated, self.whole)
        self.band, self.frequencies_hz = self._tuned(self.whole, self.measured, np.zeros(count), 0.0)
        first = self.band.first
        self.ratios, self.sources = self.damping.ratios(self.whole, first, self.measured, np.zeros(count))
        self.likeliest = Case(
            in_band(self.whole, self.band, self.frequencies_hz, self.ratios),
            float(self.frequencies_hz[first]),
        )

    def draws(self, seed: int) -> Iterator[Case]:
        """A posterior's also have the model's errors that the update found, and the seasons' change."""
        learned, bridge = self._learned, self._sweep.bridge
        if not (bridges := learned.bridges(bridge) if learned else self._prior_bridges()):
            return
        rng, strata = np.random.default_rng(seed), ndtri((np.arange(len(bridges)) + 0.5) / len(bridges))

        def normals(columns: int) -> Floats:
            """Spread evenly, since the draws are few."""
            return rng.permuted(np.tile(strata[:, None], columns), axis=0)

        of_frequency, of_damping, (of_season, of_size) = (
            normals(self._count),
            normals(self._count),
            normals(2).T,
        )
        for index, model in enumerate(models_at(self._centre, bridges, {}, self._sweep.lines, self._count)):
            measured, scale = self._as_stated.renumbered(self._stated, model), 1.0
            error = learned.errors["frequency"][index] if learned else 0.0
            band, frequencies = self._tuned(model, measured, of_frequency[index], error)
            if learned:
                frequencies *= np.exp(bridge.update.seasonal_change * of_season[index] / 2)
                scale = float(np.exp(learned.errors["peak_acceleration"][index] * of_size[index]))
            ratios, _ = self.damping.ratios(model, band.first, measured, of_damping[index])
            yield Case(in_band(model, band, frequencies, ratios), float(frequencies[band.first]), scale)

    def _prior_bridges(self) -> list[Bridge]:
        """A prior on a damping that is not used would give intervals with nothing in them."""
        bridge, is_used = self._sweep.bridge, self.damping.source == "structure"
        priors = {path: prior for path, prior in bridge.priors.items() if is_used or not _is_damping(path)}
        return prior_bridges(bridge.model_copy(update={"priors": priors}))

    def _tuned(
        self, model: ModalModel, measured: MeasuredModes, deviations: Floats, error: float
    ) -> tuple[Band, Floats]:
        """A resonance lies where the measured frequency puts it, even if the model could not match it."""
        model = tuned_to(model, self._known_hz)
        own = model.frequencies_hz
        frequencies = own * np.exp(error * frequency_error_scale(own, own[0]) * deviations)
        for mode, reading in measured.frequencies.items():
            frequencies[mode] = reading.at(deviations[mode])
        return band_of(model, self._sweep.settings.max_frequency, self._mode_count), frequencies


def _is_damping(path: str) -> bool:
    return path.split(".")[:2] == ["structure", "damping"]


def structure_changes(sweep: Sweep, learned: "Posterior") -> list[str]:
    """The structure's keys that differ from the update's. Damping and dampers change no measured mode."""
    return [
        key
        for key in learned.changes_in(sweep.bridge)
        if key.startswith("structure.") and key.split(".")[1] not in ("damping", "dampers")
    ]
