"""Plain HDF5 and netCDF-4: datasets of one length, with their unit and sample rate as attributes.

The unit is the attribute `unit` or `units`. The rate comes from a time dataset, or from an attribute or
scalar such as `fs` or `dt`.
"""

import re
from typing import Any

import h5py
import numpy as np

from shm.errors import InputError
from shm.readers import limits
from shm.readers.formats.arrays import Variable, fields_of, stated_rate, table_of_variables
from shm.readers.headings import require_name
from shm.readers.opening import Content, parsing
from shm.readers.options import Reading
from shm.readers.tables import DataTable

_UNIT = re.compile(r"(?i)(physical_|engineering_)?units?(_string)?")
_LABELS = re.compile(r"(?i)columns|channels|labels|(column|channel)_?names")
_CALIBRATION = re.compile(r"(?i)gain|sensitivity|scale|scaling|calibration|conversion(_?factor)?")


def read(content: Content, reading: Reading) -> DataTable:
    with parsing("HDF5"), content.seekable() as stream, h5py.File(stream) as file:
        datasets = datasets_of(file, content.size)
        if any("pandas_type" in dataset.parent.attrs for dataset in datasets.values()):
            raise InputError("this is a pandas HDFStore", "Read it with pandas, and save it with to_parquet.")
        scalars = {name: dataset[()] for name, dataset in datasets.items() if dataset.size == 1}
        if reading.sheet is not None:
            groups = {name[:at] for name in datasets for at, letter in enumerate(f"{name}/") if letter == "/"}
            group = require_name(reading.sheet.strip("/"), sorted(groups), "group")
            datasets = {name: each for name, each in datasets.items() if f"{name}/".startswith(f"{group}/")}
        variables = [
            part
            for name, dataset in datasets.items()
            if dataset.size > 1 and (dataset.dtype.kind in "iuf" or dataset.dtype.names)
            if not _text(dataset.attrs.get("NAME")).startswith("This is a netCDF dimension but not")
            for part in fields_of(_variable(name, dataset, scalars, reading))
        ]
    return table_of_variables(variables, reading, "Save each channel as a dataset of numbers.")


def datasets_of(file: h5py.File, size: int) -> dict[str, h5py.Dataset]:
    """Those whose values lie in this file, by their paths."""
    found: dict[str, Any] = {}
    file.visititems(lambda name, item: found.update({name: item}))
    datasets = {
        name: item
        for name, item in found.items()
        if isinstance(item, h5py.Dataset)
        and item.shape is not None
        and not (item.external or item.is_virtual)
    }
    limits.check_unpacked(sum(item.nbytes for item in datasets.values()), size)
    return datasets


def _text(value: Any) -> str:
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return (
        value.decode(errors="replace")
        if isinstance(value, bytes)
        else value
        if isinstance(value, str)
        else ""
    )


def _variable(path: str, dataset: h5py.Dataset, scalars: dict[str, Any], reading: Reading) -> Variable:
    own, values = dict(dataset.attrs), np.squeeze(dataset[()])
    unit = next((_text(value) for key, value in own.items() if _UNIT.fullmatch(key)), None)
    if not values.dtype.names:
        if "_FillValue" in own:  # these three are netCDF's conventions
            values = np.where(values == np.ravel(own["_FillValue"])[0], np.nan, values)
        scale, offset = (np.ravel(own.get(*key))[0] for key in (("scale_factor", 1), ("add_offset", 0)))
        values = values.astype(np.float64) * scale + offset
        if unit and " since " in unit:
            unit, origin = unit.split(" since ", 1)
            values = values if origin.startswith("1970-01-01") else values - values.flat[0]
    factors = [key for key, value in own.items() if _CALIBRATION.fullmatch(key) and np.any(value != 1)]
    if unit and factors and dataset.dtype.kind in "iu":
        reading.warn(
            f"raw {path}", f"'{path}' holds whole numbers and a {factors[0]}, so it is read as counts."
        )
        unit = "counts"
    labels = next((value for key, value in own.items() if _LABELS.fullmatch(key)), ())
    names = [_text(label) for label in np.ravel(labels)]
    rate = _rate(dataset, scalars)
    return Variable(path.replace("/", "."), values, unit, rate, names if all(names) else ())


def _rate(item: h5py.Dataset | h5py.Group, scalars: dict[str, Any]) -> float | None:
    """What the dataset's attributes state, or else the nearest group's attributes or scalars."""
    beside = {
        name.rpartition("/")[2]: value
        for name, value in scalars.items()
        if name.rpartition("/")[0] == item.name.strip("/")
    }
    rate = stated_rate(beside | dict(item.attrs))
    return rate if rate or item.name == "/" else _rate(item.parent, scalars)
