"""The peak accelerations of footfall runs, as measured and as the model gives them.

Nobody keeps an exact pace, and near resonance one per cent matters. So the model's value is the mean of the
peak's logarithm over the paces that were possible, and their spread is part of the measurement's error.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from shm.bridges import ModalModel
from shm.config.footfall import FootfallFactors, FootfallRun
from shm.modal import Mode
from shm.records import Floats
from shm.traffic.people import accelerations, footfall
from shm.units import GRAVITY
from shm.updating import settings
from shm.updating.footfall_runs import HIGHEST, FootfallRecording, in_band
from shm.updating.forward import ModelState, tuned_model
from shm.updating.likelihood.scalars import FOOTFALL_PEAK, TYPICAL_ERROR, Observation

#: Gauss and Hermite's three points, in deviations of the pace, and their weights.
_PACES, _WEIGHTS = np.sqrt(3) * np.array([-1.0, 0.0, 1.0]), np.array([1, 4, 1]) / 6
#: Of the cut-off. It gives no whole number in a resonant cycle, which would miss every crest alike.
_SAMPLES_PER_CYCLE = 11.3
_RINGING_STEPS = 4  # followed after the last one
#: The band ends this far above the highest mode that is known. A mode at an unmeasured frequency may or may
#: not be in resonance, which changes a peak tenfold.
_ABOVE_KNOWN = 1.4
#: Of the run's largest peak. Below it, a sensor's error no longer shrinks with its reading.
_WEAKEST = 0.1
#: A peak is fitted if the known modes give this share of it.
_FROM_KNOWN = 0.8


class FootfallPeaks:
    """Modes are numbered as stated. Those in `paired` take their measured frequency and damping.

    `damped` are those that a tuned mass damper makes so broad that they need not have been measured.
    """

    def __init__(
        self,
        recordings: Sequence[FootfallRecording],
        state: ModelState,
        paired: Mapping[int, Mode],
        damped: Sequence[int],
    ) -> None:
        self.recordings, known = recordings, [*paired, *damped]
        self.tuning = {number: mode.frequency_hz for number, mode in paired.items()}
        self.damping = {
            number: mode.damping_ratio
            for number, mode in paired.items()
            if mode.damping_sd < TYPICAL_ERROR["damping"] * mode.damping_ratio
        }
        own = state.model.frequencies_hz[state.order]
        highest = max((self.tuning.get(number, own[number]) for number in known), default=np.inf)
        self.cutoffs = [
            min(
                state.bridge.update.low_pass,
                HIGHEST * recording.run.pace,
                _ABOVE_KNOWN * max(highest, recording.run.pace),
                recording.record.sample_rate_hz / 2.5,
            )
            for recording in recordings
        ]
        self.modes = np.union1d(state.modes_within(max(self.cutoffs)), np.array(known, dtype=int))
        self.rows = [
            [row for row, name in enumerate(state.model.sensors) if name in recording.record.names]
            for recording in recordings
        ]
        self._backgrounds: list[Floats] = []
        self.data = list(self._observations(state, np.array(known, dtype=int)))

    def _observations(self, state: ModelState, known: np.ndarray) -> Iterator[Observation]:
        whole = self._peaks(state, self.modes)
        of_known = self._peaks(state, known) if len(known) else [0 * peaks for peaks in whole]
        for recording, rows, cutoff, peaks, sure in zip(
            self.recordings, self.rows, self.cutoffs, whole, of_known, strict=True
        ):
            names = [state.model.sensors[row] for row in rows]
            measured, background = np.reshape([recording.levels(name, cutoff) for name in names], (-1, 2)).T
            self._backgrounds.append(background)
            floor, run = _WEAKEST * measured.max(initial=0.0), recording.run
            logs = np.arcsinh(np.hypot(peaks, background) / floor)
            by_pace = np.sqrt(_WEIGHTS @ (logs - _WEIGHTS @ logs) ** 2)
            is_known = np.abs(sure[1] - peaks[1]) <= (1 - _FROM_KNOWN) * peaks[1]
            for name, peak, deviation, is_fitted in zip(names, measured, by_pace, is_known, strict=True):
                yield Observation(
                    FOOTFALL_PEAK,
                    float(peak),
                    float(np.hypot(deviation, settings.FOOTFALL_SCATTER)),
                    correlation_groups=(name, recording.number),
                    sensor=name,
                    footfall_run=recording.number,
                    fitted=bool(is_fitted) and run.role == "calibration",
                    floor=floor,
                )

    @property
    def warnings(self) -> Iterator[str]:
        for recording in self.recordings:
            peaks = [peak for peak in self.data if peak.footfall_run == recording.number]
            names = [str(peak.sensor) for peak in peaks if not peak.fitted]
            if not peaks:
                yield f"{recording.run.file}: no accelerometer has a place, so its peaks are not compared."
            elif names and recording.run.role == "calibration":
                yield (
                    f"{recording.run.file}: at {', '.join(names)} the peak comes from a mode that was not "
                    "measured, so it is predicted and not fitted. An ambient record would show that mode."
                )

    @property
    def shared_sd(self) -> Floats:
        """A run's sensors share its scatter. This much more on each makes them count as one."""
        runs = [peak.footfall_run for peak in self.data if peak.fitted]
        return np.array([peak.sd * np.sqrt(max(runs.count(peak.footfall_run) - 1, 0)) for peak in self.data])

    def predict(self, state: ModelState) -> Floats:
        """For each of `data`, scaled."""
        peaks = np.hstack(self._peaks(state, self.modes))
        floors = [peak.floor for peak in self.data]
        return _WEIGHTS @ np.arcsinh(np.hypot(peaks, np.concatenate(self._backgrounds)) / floors)

    def _peaks(self, state: ModelState, modes: np.ndarray) -> list[Floats]:
        """For each run, (paces, sensors)."""
        model, bridge = tuned_model(state, modes, self.tuning), state.bridge
        ratios = map(self.damping.get, modes.tolist(), model.damping_ratios)
        model = replace(model, damping_ratios=np.array(list(ratios)))
        return [
            run_peaks(model, bridge.footfall_runs[recording.number], bridge.footfall, cutoff)[:, rows]
            * np.abs(state.calibration[rows])
            for recording, rows, cutoff in zip(self.recordings, self.rows, self.cutoffs, strict=True)
        ]


def run_peaks(model: ModalModel, run: FootfallRun, factors: FootfallFactors, cutoff_hz: float) -> Floats:
    """(paces, sensors): each accelerometer's peak in the band, for a slow, the logged and a quick pace."""
    stepping, rate = run.time_on(model.length), _SAMPLES_PER_CYCLE * cutoff_hz
    times = np.arange(0, stepping + _RINGING_STEPS / run.pace, 1 / rate)
    gone = model.length * times / stepping
    x = (gone if run.direction == "forward" else model.length - gone) if run.x is None else run.x
    directions = {"vertical": getattr(factors, run.gait)}
    if run.gait == "walking" and model.lateral_shapes is not None:
        directions["lateral"] = factors.sway
    paces = run.pace + run.pace_deviation * _PACES
    forces = {
        direction: np.array([_force(run, pace, direction, own, times, cutoff_hz) for pace in paces])
        * (times <= stepping)
        for direction, own in directions.items()
    }
    y = run.y if len(model.tracks) > 1 else None
    readings = accelerations(model, 1 / rate, x, forces["vertical"], forces.get("lateral"), y=y)
    columns = np.nan_to_num(readings.reshape(-1, len(times)).T)
    return np.abs(in_band(columns, rate, run.pace, cutoff_hz)).max(axis=0).reshape(len(paces), -1)


def _force(
    run: FootfallRun, pace: float, direction: str, factors: Sequence[float], times: Floats, cutoff_hz: float
) -> Floats:
    """Of all the people. Each is a little out of step, which takes most from the higher harmonics."""
    steps = footfall(run.gait, pace, weight=run.mass * GRAVITY, direction=direction)
    coherence = np.exp(-((settings.STEP_PHASE_SD * steps.frequencies_hz / pace) ** 2))
    together = np.sqrt(run.people * (1 + (run.people - 1) * coherence))
    is_sampled = steps.frequencies_hz < _SAMPLES_PER_CYCLE / 4 * cutoff_hz
    return replace(steps, amplitudes=steps.amplitudes * factors * together * is_sampled).force(times)
