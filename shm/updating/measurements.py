"""What a bridge file's runs and records show: impact factors and modes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from shm.config import Bridge
from shm.crossings import ImpactResult
from shm.crossings.repeated import said_once
from shm.modal import ModalResult
from shm.modal.identify import Excitation
from shm.readers import read_sensors
from shm.records import Record
from shm.updating.deck_modes import deck_modes
from shm.updating.footfall_runs import FootfallRecording, read_footfall_runs
from shm.updating.impact import measure_records


@dataclass(frozen=True, eq=False)
class Measurements:
    impact: ImpactResult
    modes: ModalResult
    warnings: tuple[str, ...]
    footfall: Sequence[FootfallRecording] = ()


def measure(
    bridge: Bridge, modes: ModalResult | None, progress: Callable[[str, float], None]
) -> Measurements:
    """Modes come from the records and the calibration runs, unless they are given."""
    progress("Reading the data", 0.0)
    runs, ambient = read_files(bridge)
    footfall, notes = read_footfall_runs(bridge)
    progress("Measuring the runs", 0.0)
    impact = measure_records(bridge, runs) if runs else ImpactResult((), (), ())
    warnings = [
        f"{entry.file}: {text}"
        for entry, record in zip(bridge.records, ambient, strict=True)
        for text in record.warnings
    ]
    if modes is None:
        progress("Identifying modes", 0.0)
        modes = deck_modes(
            bridge, lambda channels: modal_records(bridge, runs, ambient, impact, channels, footfall)
        )
    return Measurements(impact, modes, (*said_once(bridge, impact), *warnings, *notes), footfall)


def read_files(bridge: Bridge) -> tuple[list[Record], list[Record]]:
    """The runs and the ambient records, as the bridge's sensors."""
    runs = [read_sensors(bridge, run) for run in bridge.runs]
    return runs, [read_sensors(bridge, entry) for entry in bridge.records]


def modal_records(
    bridge: Bridge,
    runs: Sequence[Record],
    ambient: Sequence[Record],
    impact: ImpactResult,
    channels: Sequence[str] = (),
    footfall: Sequence[FootfallRecording] = (),
) -> tuple[list[Record], list[Excitation]]:
    """The records in which a bridge's modes are sought, and what excited each.

    Validation runs are never fitted, and a flagged run may not be what its log says. Without `channels`, the
    vertical sensors are used: traffic moves a deck vertically, so a sway mode must not pass for its first.
    """
    sources: list[tuple[Record, Excitation]] = [
        (record, "transient")
        for record, run in zip(runs, impact.runs, strict=True)
        if run.role == "calibration" and not run.flagged
    ]
    sources += [
        (each.decay, "transient") for each in footfall if each.decay and each.run.role == "calibration"
    ]
    sources += [(record, "auto") for record in ambient]
    vertical = [
        name
        for name, sensor in bridge.sensors.items()
        if sensor.direction == "vertical" or sensor.is_predicted
    ]
    chosen = [
        (record.select(names), kind)
        for record, kind in sources
        if (names := [name for name in channels or vertical if name in record.names])
    ]
    return [record for record, _ in chosen], [kind for _, kind in chosen]
