"""MATLAB files: vectors and matrices of one length, with a time vector or a sample rate beside them.

Versions 5 to 7.3 are read, also inside structs. The columns of a matrix `acc` become `acc_1`, `acc_2` and so
on, and a text `acc_unit` gives their unit.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from shm.readers import limits
from shm.readers.formats.arrays import Variable, stated_rate, table_of_variables
from shm.readers.headings import require_name
from shm.readers.opening import Content, parsing
from shm.readers.options import Reading
from shm.readers.tables import DataTable

_COMPRESSED = 15


def read(content: Content, reading: Reading) -> DataTable:
    data = content.whole()
    with parsing("MATLAB"):
        variables = dict(_from_hdf5(data) if data.startswith(b"MATLAB 7.3") else _from_classic(data))
    if reading.sheet is not None:
        top = require_name(
            reading.sheet, list(dict.fromkeys(name.split(".")[0] for name in variables)), "variable"
        )
        variables = {
            name: value for name, value in variables.items() if name.split(".")[0] == top or value.size == 1
        }
    texts = {
        name: str(value.item())
        for name, value in variables.items()
        if value.dtype.kind == "U" and value.size == 1
    }
    rate = stated_rate(variables)
    series = [
        Variable(name, np.squeeze(value), texts.get(f"{name}_unit") or texts.get(f"{name}_units"), rate)
        for name, value in variables.items()
    ]
    remedy = (
        "Save the channels as vectors or as a matrix; a table or timetable cannot be read outside MATLAB."
    )
    return table_of_variables(series, reading, remedy)


def _from_classic(data: bytes) -> Iterator[tuple[str, np.ndarray]]:
    from scipy.io import loadmat

    _check_unpacked(data)

    def flattened(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
        if isinstance(value, dict):
            for key, item in value.items():
                yield from flattened(f"{name}.{key}" if name else key, item)
        elif not name.startswith("__") and isinstance(value, np.ndarray | np.generic | int | float | str):
            yield name, np.asarray(value)

    return flattened("", loadmat(io.BytesIO(data), simplify_cells=True))


def _check_unpacked(data: bytes) -> None:
    """Each packed variable begins with its unpacked size."""
    tag, position, total = "<II" if data[126:128] == b"IM" else ">II", 128, 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(tag, data, position)
        if kind == _COMPRESSED:
            total += struct.unpack(
                tag, zlib.decompressobj().decompress(data[position + 8 : position + 1032], 8)
            )[1]
        position += 8 + size
    limits.check_unpacked(total, len(data))


def _from_hdf5(data: bytes) -> Iterator[tuple[str, np.ndarray]]:
    import h5py

    from shm.readers.formats.hdf5 import datasets_of

    with h5py.File(io.BytesIO(data)) as file:
        for name, item in datasets_of(file, len(data)).items():
            if name[0] == "#" or {"MATLAB_empty", "MATLAB_object_decode"} & set(item.attrs):
                continue
            values = np.asarray(item[()]).T
            is_text = item.attrs.get("MATLAB_class") == b"char"
            yield name.replace("/", "."), np.asarray("".join(map(chr, values.ravel()))) if is_text else values
