"""Arithmetic on many roads at once, for compiled code.

A `pack` is `WIDTH` numbers that live in vector registers, so a sum over modes or wheels never touches memory
until it is complete; numba's own vectoriser would store every partial sum. `load` gives a pack from an array
of shape (rows, columns, WIDTH) and a plain number from one of shape (rows, columns), so one source serves a
batch of roads and a single road. Nothing here checks bounds.
"""

import importlib
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, njit, types
from numba.extending import models, overload, register_model

WIDTH = 32
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


def private_options() -> dict[str, bool]:
    """Those of numba's undocumented options that the installed version is seen to have.

    With them a step's functions keep no reference counts, which would cost more than their arithmetic, and
    get no entry from Python or C. Without them the results are the same, but may come more slowly.
    """
    try:
        known = importlib.import_module("numba.core.cpu").CPUTargetOptions
    except (ImportError, AttributeError):
        return {}
    wanted = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return {name: value for name, value in wanted.items() if hasattr(known, name)}


_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}, **private_options()}
in_loop: Any = njit(**_OPTIONS)
inlined: Any = njit(forceinline=True, **_OPTIONS)
intrinsic: Any = extending.intrinsic


class _Pack(types.Type):
    def __init__(self) -> None:
        super().__init__(name="RoadPack")


_pack = _Pack()


@register_model(_Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _held_by(array: Any) -> Any:
    return _pack if array.ndim == 3 else types.float64


def _address(context: Any, builder: Any, array_type: Any, array: Any, row: Any, column: Any) -> Any:
    view = context.make_array(array_type)(context, builder, array)
    if array_type.layout == "C":
        start = view.data
        along = builder.extract_value(view.shape, 2) if array_type.ndim == 3 else row.type(1)
        down = builder.mul(builder.extract_value(view.shape, 1), along)
    else:  # in bytes
        start = builder.bitcast(view.data, ir.IntType(8).as_pointer())
        down, along = (builder.extract_value(view.strides, axis) for axis in range(2))
    pointer = builder.gep(start, [builder.add(builder.mul(row, down), builder.mul(column, along))])
    return builder.bitcast(pointer, context.get_value_type(_held_by(array_type)).as_pointer())


def _widen(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """`array[row, column]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=8)

    return _held_by(array)(array, types.intp, types.intp), emit


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """`array[row, column] = value`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _address(context, builder, array, *values[:3]), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp, _held_by(array)), emit


@intrinsic
def spread(_: Any, array: Any, number: Any) -> Any:
    """A number for every road, of the kind that `load` gives from `array`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _widen(builder, values[1]) if array.ndim == 3 else values[1]

    return _held_by(array)(array, types.float64), emit


def _elementwise(instruction: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            wide = _pack in signature.args
            return instruction(builder, *(_widen(builder, value) if wide else value for value in values))

        operands = [_pack if kind == _pack else types.float64 for kind in (left, right)]
        return (_pack if _pack in operands else types.float64)(*operands), emit

    return apply


def _define(operation: Any, name: str) -> None:
    apply = _elementwise(lambda builder, left, right: getattr(builder, name)(left, right, flags=["contract"]))
    overload(operation)(
        lambda left, right: (lambda left, right: apply(left, right)) if _pack in (left, right) else None
    )


for _name in ("add", "sub", "mul"):
    _define(getattr(operator, _name), f"f{_name}")
    _define(getattr(operator, f"i{_name}"), f"f{_name}")

larger = _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
