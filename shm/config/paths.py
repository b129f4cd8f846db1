"""Numbers of a bridge file, addressed by a path such as `structure.zones.centre.stiffness_factor`."""

import re
from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from shm.errors import InputError, suggest

Keys = tuple[str | int, ...]


def resolve(root: BaseModel, path: str) -> Keys:
    """The keys that lead to a number, or to a list of numbers. List items count from 0."""
    rest, node = re.sub(r"\[(\d+)\]", r".\1", path), root
    keys: list[str | int] = []
    while rest:
        children = _children(node)
        # A sensor's or lane's own name may hold dots.
        matches = [key for key in children if rest == str(key) or rest.startswith(f"{key}.")]
        if not matches:
            here = ".".join(map(str, keys)) or "the bridge file"
            name = rest.split(".")[0]
            remedy = suggest(name, map(str, children), most=20) if children else f"Name {here} itself."
            raise InputError(f"{here} has no '{name}'", remedy)
        keys.append(max(matches, key=lambda key: len(str(key))))
        node, rest = children[keys[-1]], rest[len(str(keys[-1])) + 1 :]
    numbers = node if isinstance(node, tuple) else (node,)
    if not numbers or not all(isinstance(number, float) for number in numbers):
        inside = ", ".join(map(str, _children(node)))
        remedy = (
            f"Name one of its keys: {inside}."
            if inside
            else "Give this key a likely value in the bridge file itself, outside [priors]."
        )
        raise InputError("this is not a number that can vary", remedy)
    return tuple(keys)


def _children(node: Any) -> Mapping[Any, Any]:
    if isinstance(node, BaseModel):
        return dict(node)
    if isinstance(node, tuple):
        return dict(enumerate(node))
    return node if isinstance(node, dict) else {}


def number_at(root: BaseModel, keys: Keys) -> float:
    """The number, or the mean of a list of them."""
    node: Any = root
    for key in keys:
        node = _children(node)[key]
    return sum(node) / len(node) if isinstance(node, tuple) else float(node)


def with_number(node: Any, keys: Keys, number: float) -> Any:
    """A copy with one number changed, unchecked. A list is scaled as a whole, to that mean."""
    if not keys:
        if not isinstance(node, tuple):
            return number
        mean = sum(node) / len(node)
        return tuple(item * number / mean if 0 < abs(mean) < float("inf") else number for item in node)
    key, rest = keys[0], keys[1:]
    if isinstance(node, BaseModel):
        return node.model_copy(update={str(key): with_number(getattr(node, str(key)), rest, number)})
    if isinstance(node, tuple):
        return tuple(
            with_number(item, rest, number) if index == key else item for index, item in enumerate(node)
        )
    return {**node, key: with_number(node[key], rest, number)}


def unit_at(root: BaseModel, keys: Keys) -> str:
    """The SI unit of the number."""
    node: Any = root
    unit = ""
    for key in keys:
        if isinstance(node, BaseModel):
            unit = unit_of(type(node).model_fields[str(key)])
        node = _children(node)[key]
    return unit


def unit_of(field: FieldInfo) -> str:
    """The SI unit of a field's numbers, or "" if they have none."""
    return _unit_in([*field.metadata, field.annotation]) or ""


def _unit_in(annotations: Any) -> str | None:
    for annotation in annotations:
        if isinstance(unit := getattr(getattr(annotation, "func", annotation), "si", None), str):
            return unit
        if (found := _unit_in(get_args(annotation))) is not None:
            return found
    return None
