"""One mode under every load of a plan."""

from functools import cached_property

import numpy as np

from shm.assess.footbridge import lock_in, streams, uk_annex
from shm.assess.footbridge.plan import CRITERIA, GAITS, Load, Plan
from shm.assess.footbridge.resonance import Resonance, counted_mass, resonance
from shm.assess.footbridge.walkway import DeckMode
from shm.config.footbridge import Method
from shm.records import Floats


class Response:
    def __init__(self, mode: DeckMode, plan: Plan) -> None:
        self.mode, self.plan = mode, plan
        self.empty = resonance(mode, np.zeros(1))
        self._peaks: dict[Method, Floats] = {}
        self._crossings: dict[Method, float] = {}

    @cached_property
    def loaded(self) -> Resonance:
        crowd = counted_mass(self.mode, self.plan.densities, self.plan.settings.crowd_mass)
        return resonance(self.mode, crowd) if crowd.any() else self.empty

    def peaks(self, method: Method) -> Floats:
        """Under a crowd of each of the plan's densities."""
        if method not in self._peaks:
            self._peaks[method] = self._crowd_peaks(method, self.loaded if method in CRITERIA else self.empty)
        return self._peaks[method]

    def _crowd_peaks(self, method: Method, found: Resonance) -> Floats:
        mode, densities, settings = self.mode, self.plan.densities, self.plan.settings
        if method == "hivoss_spectral":
            return streams.spectral_peaks(mode, densities, found, settings)
        if method != "uk_crowd":
            return streams.harmonic_peaks(method, mode, densities, found, settings)
        if mode.direction == "lateral":
            return np.zeros(len(densities))
        return uk_annex.crowd_peaks(mode, densities, found, settings.uk)

    def _row(self, load: Load) -> int:
        return int(np.searchsorted(self.plan.densities, load.density or 0.0))

    def peak(self, load: Load) -> float:
        if load.density is not None:
            return float(self.peaks(load.method)[self._row(load)])
        annex = self.plan.settings.uk
        if load.method not in self._crossings:
            self._crossings[load.method] = uk_annex.crossing_peak(
                self.mode, GAITS[load.method], self.empty, annex
            )
        return self._crossings[load.method] * uk_annex.group_factor(
            self.mode, int(load.people), self.empty, annex
        )

    def peak_on_empty_deck(self, load: Load) -> float:
        """Without the crowd's mass."""
        if load.method not in CRITERIA:
            return self.peak(load)
        return float(self._crowd_peaks(load.method, self.empty)[self._row(load)])

    def state(self, load: Load) -> tuple[float, float, float]:
        """The frequency, damping ratio and modal mass that go with a load."""
        found = self.loaded if load.method in CRITERIA else self.empty
        row = 0 if found is self.empty else self._row(load)
        return (
            float(found.frequencies_hz[row]),
            float(found.damping_ratios[row]),
            float(found.modal_masses[row]),
        )

    def limit(self, method: Method) -> float:
        return self.plan.limit(method, self.mode.direction, self.mode.frequency_hz)

    def unstable_density(self, method: Method) -> float:
        """The crowd that makes the mode unstable: by the annex's boundary, or else by Dallard's formula."""
        if self.mode.direction != "lateral" or method in GAITS:
            return np.inf
        if method == "uk_crowd":
            return uk_annex.stable_density(self.mode, self.empty)
        return lock_in.critical_people(self.mode, self.empty, self.plan.settings) / self.plan.area

    def density_at(self, method: Method, level: float) -> float:
        """The thinnest crowd whose peak reaches a level; infinite if none that the method covers does."""
        peaks, densities = self.peaks(method), self.plan.densities
        if not (is_over := peaks > level).any():
            return np.inf
        # A peak grows as the root of the crowd, so its square is nearly straight between two densities.
        last = int(is_over.argmax())
        below = (densities[last - 1], peaks[last - 1]) if last else (0.0, 0.0)
        return float(np.interp(level**2, [below[1] ** 2, peaks[last] ** 2], [below[0], densities[last]]))

    def worst_load(self) -> Load | None:
        """The one that uses most of its limit, among the loads and every thinner crowd."""
        loads = self.plan.loads_on(self.mode.direction)
        for method, densest in {load.method: load.density for load in loads if load.density}.items():
            row = int(self.peaks(method)[self.plan.densities <= densest].argmax())
            density = float(self.plan.densities[row])
            loads.append(Load(method, density * self.plan.area, density))
        limits = {method: self.limit(method) for method in {load.method for load in loads}}
        return max(loads, key=lambda load: self.peak(load) / limits[load.method], default=None)

    def utilisation(self) -> float:
        """Over 1 if any load, or a thinner crowd, exceeds its limit or makes the mode unstable."""
        worst = self.worst_load()
        shares = [
            load.density / self.unstable_density(load.method) for load in self.plan.loads if load.density
        ]
        return max([self.peak(worst) / self.limit(worst.method) if worst else 0.0, *shares])
