"""Universal files: the time histories among their datasets 58, through pyuff.

Both 58 and 58b are read. Channels are named by entity, by point (`12+Z`) or by title. Spectra are left out.
"""

import tempfile
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyuff

from shm.errors import InputError
from shm.readers import limits
from shm.readers.clock.grid import round_rate
from shm.readers.formats.arrays import table_of
from shm.readers.headings import Heading, clean_unit, numbered, tidy
from shm.readers.opening import Content, parsing
from shm.readers.options import Reading
from shm.readers.tables import Logged
from shm.readers.traces import Trace, line_up, traces_of
from shm.times import SECOND, nanoseconds, to_utc

_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")
_TIME_RESPONSE, _TIME_AXIS = 1, 17


def read(content: Content, reading: Reading) -> list[Logged]:
    data = content.whole()
    with parsing("UFF"), tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "data.uff")  # pyuff takes only a path, and the file may be packed
        copy.write_bytes(data)
        file = pyuff.UFF(str(copy))
        numbers = [number for number, kind in enumerate(file.get_set_types()) if kind == 58]
        limits.check_channels(len(numbers))
        sets = [file.read_sets(number) for number in numbers]
    is_cut = not data.rstrip().endswith(b"    -1")
    if is_cut:
        reading.warn("cut", "The file is cut short, and its last dataset is left out.")
    histories = [dataset for dataset in sets if _is_history(dataset)]
    if not histories:
        cause = "the file is cut short" if is_cut else "it holds no time history as a dataset 58"
        raise InputError(cause, "Export the time histories again, not spectra or mode shapes.")
    if len(histories) < len(sets):
        reading.note(
            "spectra", f"{len(sets) - len(histories)} datasets that are not time histories are left out."
        )
    # Each dataset is dated when it is written, so only the first date says when they all began.
    start = _start(histories[0], reading)
    traces = [
        _trace(dataset, name, reading) for dataset, name in zip(histories, _names(histories), strict=True)
    ]
    dated = [
        replace(trace, start_ns=trace.start_ns + (start or 0), is_calendar=bool(start)) for trace in traces
    ]
    return line_up(dated, reading)


def _is_history(dataset: dict[str, Any]) -> bool:
    is_timed = dataset["func_type"] == 0 and dataset["abscissa_spec_data_type"] == _TIME_AXIS
    return (dataset["func_type"] == _TIME_RESPONSE or is_timed) and not np.iscomplexobj(dataset["data"])


def _names(datasets: list[dict[str, Any]]) -> list[str]:
    """The first kind of label that tells the datasets apart."""

    def point(dataset: dict[str, Any]) -> str:
        direction = dataset["rsp_dir"]
        axis = _DIRECTIONS[abs(direction)] if abs(direction) < len(_DIRECTIONS) else ""
        return f"{dataset['rsp_node']}{'-' if direction < 0 else '+'}{axis}" if dataset["rsp_node"] else ""

    labels = [
        [tidy(dataset["rsp_ent_name"]) for dataset in datasets],
        [point(dataset) for dataset in datasets],
        [tidy(dataset["id1"]).split(" : ")[0] for dataset in datasets],
    ]
    usable = [names for names in labels if all(name.upper() not in ("", "NONE") for name in names)]
    distinct = [names for names in usable if len(set(names)) == len(names)]
    return numbered((distinct or usable or [[f"ch{number + 1}" for number in range(len(datasets))]])[0])


def _start(dataset: dict[str, Any], reading: Reading) -> int | None:
    try:
        moment = datetime.strptime(dataset["id3"].strip(), "%d-%b-%y %H:%M:%S")
    except ValueError:
        return None
    return to_utc(nanoseconds(moment), reading.zone)


def _trace(dataset: dict[str, Any], name: str, reading: Reading) -> Trace:
    heading = Heading(name, clean_unit(dataset["ordinate_axis_units_lab"]))
    values = np.asarray(dataset["data"], dtype=np.float64)[: dataset["num_pts"]]
    if len(values) < dataset["num_pts"]:
        reading.warn(
            f"cut {name}", f"'{name}' has {len(values)} of the {dataset['num_pts']} samples it declares."
        )
    scale = 1e-3 if dataset["abscissa_axis_units_lab"].strip() == "ms" else 1.0
    if not dataset["abscissa_spacing"]:
        times = np.asarray(dataset["x"])[: len(values)] * scale
        logged = table_of(
            [Heading("time", "s"), heading], [times, values], replace(reading, channels=(name,))
        ).whole()
        return traces_of(logged.record, logged.elapsed_s)[0]
    interval = dataset["abscissa_inc"] * scale
    rate = _rate(interval) if interval > 0 else reading.required_rate()
    return Trace(*heading, values, rate, round(dataset["abscissa_min"] * scale * SECOND))


def _rate(interval: float) -> float:
    """The interval has six digits, which cannot hold that of a rate such as 65536 Hz."""
    whole = round(1 / interval)
    return (
        float(whole) if whole and f"{1 / whole:.5e}" == f"{interval:.5e}" else round_rate(1 / interval, 1e-9)
    )
