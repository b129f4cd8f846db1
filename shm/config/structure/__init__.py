"""The `[structure]` table: one file for each type of bridge."""

from typing import Annotated, Any, get_args

from pydantic import Discriminator, Tag

from shm.config.structure.beam import Beam
from shm.config.structure.cable_stayed import CableStayed
from shm.config.structure.cellular import Cellular
from shm.config.structure.frame import Frame
from shm.config.structure.grillage import Grillage
from shm.config.structure.imported import Imported


def _type_of(table: Any) -> Any:
    kind = table.get("type", "beam") if isinstance(table, dict) else getattr(table, "type", "beam")
    return kind if isinstance(kind, str) else None


_Tables = (
    Annotated[Beam, Tag("beam")]
    | Annotated[Grillage, Tag("grillage")]
    | Annotated[Cellular, Tag("cellular")]
    | Annotated[CableStayed, Tag("cable_stayed")]
    | Annotated[Frame, Tag("frame")]
    | Annotated[Imported, Tag("imported")]
)
_NAMES = [get_args(table)[1].tag for table in get_args(_Tables)]
Structure = Annotated[
    _Tables,
    Discriminator(
        _type_of,
        custom_error_type="structure_type",
        custom_error_message=f"type must be {', '.join(_NAMES[:-1])} or {_NAMES[-1]}",
    ),
]
