"""Following modes from window to window, by shape first and frequency second."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from shm.modal import settings
from shm.modal.results import ModalResult, Mode
from shm.modal.shapes import mac, on_shared_channels
from shm.modal.stored import Stored

_NO_MATCH = 1e6


@dataclass(frozen=True)
class Track:
    """What is remembered of one mode. It has no label until it has been seen in several windows."""

    label: str | None
    frequency_hz: float
    shape: dict[str, float]
    seen: int = 1
    #: Windows since it was last seen.
    missed: int = 0


@dataclass(frozen=True)
class ModeTracker(Stored):
    """Gives each mode the same label in every window. A label is never given to another mode.

    Modes are matched to tracks by the assignment of least cost. A match needs a like shape on the channels
    that both have, and a limited step in frequency, which widens while a mode is missing. Shape outweighs
    frequency, so modes that cross keep their labels. With one channel there is no shape, and modes that cross
    cannot be told apart.

        tracker, labelled = ModeTracker().step(result)      # {"mode_1": Mode, ...}
        tracker = ModeTracker.from_dict(tracker.to_dict())  # plain values, for JSON
    """

    tracks: tuple[Track, ...] = ()
    #: Fixed when a channel is first seen, so that shapes are always compared alike.
    channel_scales: dict[str, float] = field(default_factory=dict)

    def step(self, result: ModalResult) -> tuple["ModeTracker", dict[str, Mode]]:
        """The tracker after one more window, and that window's modes by label.

        The first modes ever seen are labelled at once. A later newcomer must be seen several times first.
        """
        scales = self._scales_with(result)
        # A sensor that has failed to noise would pass for a node of every mode.
        silent = result.silent_channels
        heard = [
            replace(m, shape={n: v for n, v in m.shape.items() if n not in silent}) for m in result.modes
        ]
        pairs = self._match(heard, scales)
        count = sum(track.label is not None for track in self.tracks)
        needed = settings.SIGHTINGS_TO_ESTABLISH if count else 1
        tracks: list[tuple[Track, Mode | None]] = []
        for index, track in enumerate(self.tracks):
            if index in pairs:
                tracks.append((_updated(track, heard[pairs[index]], scales), result.modes[pairs[index]]))
            elif track.label is not None or track.missed < settings.MISSES_TO_FORGET:
                tracks.append((replace(track, missed=track.missed + 1), None))
        newcomers = [mode for index, mode in enumerate(result.modes) if index not in pairs.values()]
        tracks += [(Track(None, mode.frequency_hz, dict(mode.shape)), mode) for mode in newcomers]
        for index, (track, mode) in enumerate(tracks):
            if track.label is None and track.seen >= needed:
                count += 1
                tracks[index] = (replace(track, label=f"mode_{count}"), mode)
        labelled = {track.label: mode for track, mode in tracks if track.label and mode}
        return ModeTracker(tuple(track for track, _ in tracks), scales), labelled

    def _scales_with(self, result: ModalResult) -> dict[str, float]:
        """A new channel's scale is brought to the level of vibration at which the others were fixed."""
        known = self.channel_scales
        ratios = [known[name] / scale for name, scale in result.channel_scales.items() if name in known]
        level = float(np.median(ratios)) if ratios else 1.0
        return {name: level * scale for name, scale in result.channel_scales.items()} | known

    def _match(self, modes: list[Mode], scales: dict[str, float]) -> dict[int, int]:
        """The mode of each track that has one, by the assignment of least total cost."""
        from scipy.optimize import linear_sum_assignment

        if not modes or not self.tracks:
            return {}
        costs = np.array([[_cost(track, mode, scales) for mode in modes] for track in self.tracks])
        # A track may stay unmatched at a price. Else one lost and one new mode would shift all the rest.
        rows, columns = linear_sum_assignment(
            np.hstack([costs, np.full((len(costs),) * 2, settings.UNMATCHED_COST)])
        )
        return {
            int(row): int(column) for row, column in zip(rows, columns, strict=True) if column < len(modes)
        }


def _cost(track: Track, mode: Mode, scales: dict[str, float]) -> float:
    shared = sum(name in track.shape for name in mode.shape)
    likeness = mac(track.shape, mode.shape, scales) if shared > 1 else 1.0
    reach = min(
        (settings.SHAPED_STEP if shared > settings.SHAPED_CHANNELS else settings.UNSHAPED_STEP)
        + settings.STEP_PER_MISS * track.missed,
        settings.MOST_SHAPED_STEP if shared > settings.SHAPED_CHANNELS else settings.MOST_UNSHAPED_STEP,
    )
    step = abs(math.log(mode.frequency_hz / track.frequency_hz))
    if step > reach or likeness < settings.TRACK_MAC:
        return _NO_MATCH
    return (
        (1 - likeness) / (1 - settings.TRACK_MAC)
        + step / settings.MOST_SHAPED_STEP
        + (settings.NEWCOMER_COST if track.label is None else 0.0)
    )


def _updated(track: Track, mode: Mode, scales: dict[str, float]) -> Track:
    shape = dict(track.shape)
    if mac(track.shape, mode.shape, scales) > settings.LEARNT_MAC:
        ours, theirs = on_shared_channels(track.shape, mode.shape, scales)
        factor, share = (
            float(ours @ theirs / (theirs @ theirs)),
            1 / min(track.seen + 1, settings.SHAPE_MEMORY),
        )
        for name, value in mode.shape.items():
            shape[name] = (1 - share) * shape.get(name, factor * value) + share * factor * value
    return Track(track.label, mode.frequency_hz, shape, track.seen + 1)
