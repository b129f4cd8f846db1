"""miniSEED and the formats of strong-motion recorders, through ObsPy.

Channels are named `NET.STA.LOC.CHA`. EVT and K-NET files are in m/s^2. The others are divided by the overall
sensitivity in the StationXML, with no deconvolution. A sensor whose response falls by a tenth above 0.2 Hz,
such as a geophone, gets a warning.
"""

import io
import re
import tempfile
import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from shm.errors import InputError
from shm.readers.opening import Content, naming, parsing
from shm.readers.options import Reading
from shm.readers.tables import Logged
from shm.readers.traces import Trace, line_up
from shm.unit_names import clean_unit

# Never ObsPy's own guess: among its formats is pickle, which runs code from the file.
_FORMATS = (
    "MSEED",
    "KINEMETRICS_EVT",
    "KNET",
    "SAC",
    "GSE2",
    "SLIST",
    "TSPAIR",
    "SEISAN",
    "GCF",
    "REFTEK130",
)
#: Those whose `calib` turns counts into m/s^2.
_CALIBRATED = ("KINEMETRICS_EVT", "KNET")
#: In hertz: where bridges' first modes lie, and a sensor must follow the motion to within a tenth.
_BRIDGE_BAND, _LEAST_GAIN = np.geomspace(0.2, 30, 2000), 0.9
_CORRECTED = re.compile(r"\b(remove_response|remove_sensitivity|simulate)\(")
_HARMLESS = re.compile("(?i)deprecat|Unmatched raw value")


def _plugin(name: str, function: str) -> Any:
    from obspy.core.util.base import ENTRY_POINTS, buffered_load_entry_point

    return buffered_load_entry_point(
        ENTRY_POINTS["waveform"][name].dist.name, f"obspy.plugin.waveform.{name}", function
    )


def _with_copy(content: Content, read_samples: bool) -> tuple[str | None, Any]:
    """The format and the stream. Some of ObsPy's readers take only a path, and the file may be packed."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "data")
        copy.write_bytes(content.whole())
        name = next((name for name in _FORMATS if _is_format(name, str(copy))), None)
        if name is None or not read_samples:
            return name, None
        with parsing(name):
            return name, _plugin(name, "readFormat")(str(copy))


def _is_format(name: str, path: str) -> bool:
    check = _plugin(name, "isFormat")
    try:
        return bool(check(path))
    except Exception:  # the checks fail in many ways on other formats
        return False


def find_format(content: Content) -> str | None:
    with warnings.catch_warnings(action="ignore"):
        return _with_copy(content, read_samples=False)[0]


def read(content: Content, reading: Reading) -> list[Logged]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        name, stream = _with_copy(content, read_samples=True)
    if name is None:
        raise InputError("this seismic file is damaged or cut short", "Copy or export it again.")
    reading.notes["format"] = "miniSEED" if name == "MSEED" else name
    for warning in caught or ():
        if issubclass(warning.category, UserWarning) and not _HARMLESS.search(str(warning.message)):
            reading.warn("obspy", f"ObsPy reports: {warning.message}")
    for trace in stream:
        trace.stats._format = name
    if name == "MSEED" and stream and not content.is_packed and content.size % 128:
        reading.warn("obspy", "The file is cut short in its last packet, which is left out.")
    return line_up(traces_of_stream(stream, reading.stationxml, reading), reading)


def read_stationxml(path: str | PathLike[str]) -> Any:
    """An ObsPy `Inventory`."""
    from obspy import read_inventory

    with naming(Path(path)):
        data = Path(path).read_bytes()
        with parsing("StationXML"):
            return read_inventory(io.BytesIO(data), format="STATIONXML")


def traces_of_stream(stream: Iterable[Any], stationxml: Any, reading: Reading) -> list[Trace]:
    inventory = read_stationxml(stationxml) if isinstance(stationxml, str | PathLike) else stationxml
    traces = []
    for trace in stream:
        stats = trace.stats
        if trace.data.dtype.kind not in "iuf" or not stats.sampling_rate > 0:
            continue  # a log channel
        values = np.ma.filled(trace.data.astype(np.float64), np.nan)
        scale, unit = _calibration(trace, inventory, reading)
        traces.append(
            Trace(trace.id, unit, values * scale, float(stats.sampling_rate), stats.starttime.ns, True)
        )
    return traces


def _calibration(trace: Any, inventory: Any, reading: Reading) -> tuple[float, str | None]:
    """What turns the samples into a unit, and that unit."""
    if inventory is not None:
        if any(_CORRECTED.search(step) for step in trace.stats.get("processing", ())):
            remedy = "Leave out the StationXML, and give the unit that the values have now."
            raise InputError(f"the response of {trace.id} has been removed already", remedy)
        try:
            with warnings.catch_warnings(action="ignore"):
                response = inventory.get_response(trace.id, trace.stats.starttime)
            scale = 1 / response.instrument_sensitivity.value
        except Exception:  # ObsPy raises a bare Exception for a channel that it does not find
            reading.warn(
                f"response {trace.id}", f"The StationXML has no sensitivity for {trace.id} at that time."
            )
            return 1.0, "counts"
        _check_flat(response, trace.id, reading)
        return scale, clean_unit(response.instrument_sensitivity.input_units)
    if trace.stats.get("_format") in _CALIBRATED:
        return float(trace.stats.calib), "m/s^2"
    if unit := clean_unit(trace.stats.get("ascii", {}).get("unit")):
        return 1.0, unit
    if trace.data.dtype.kind in "iu":
        reading.note("counts", "Whole numbers are probably counts: --stationxml gives their sensitivity.")
    return 1.0, None


def _check_flat(response: Any, name: str, reading: Reading) -> None:
    """Warn of a sensor, such as a geophone, whose sensitivity does not hold down to a bridge's modes."""
    hertz = np.append(_BRIDGE_BAND, response.instrument_sensitivity.frequency or _BRIDGE_BAND[0])
    gains = np.ones(len(hertz))
    for stage in response.response_stages:
        kind = getattr(stage, "pz_transfer_function_type", "")
        if kind.startswith("LAPLACE"):
            laplace = 1j * hertz[:, None] * (1 if "HERTZ" in kind else 2 * np.pi)
            zeros, poles = (np.array(roots, dtype=complex) for roots in (stage.zeros, stage.poles))
            gains *= abs(np.prod(laplace - zeros, axis=1) / np.prod(laplace - poles, axis=1))
    shares = gains[:-1] / gains[-1]
    if shares[0] < _LEAST_GAIN:
        corner = _BRIDGE_BAND[np.argmax(shares >= min(_LEAST_GAIN, shares.max()))]
        half = np.interp(corner / 2, _BRIDGE_BAND, shares)
        reading.warn(
            f"corner {name}",
            f"{name} reads too low below {corner:.2g} Hz, where its response falls: {half:.0%} of the motion "
            f"at {corner / 2:.2g} Hz. Frequencies hold, but amplitudes there do not. Remove the response "
            "first, as with ObsPy's remove_response.",
        )
