"""What the types that are given node by node share. Their nodes are in files, which are read when needed."""

from abc import abstractmethod
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, field_validator

from shm.config.base import Factor, Label, Position
from shm.config.structure.parts import StructureBase, Supports, Zone
from shm.errors import InputError

#: A node's unknowns: along and about the model's x, y and z.
DIRECTIONS = ("ux", "uy", "uz", "rx", "ry", "rz")
#: In `restraints`, it stands for every node.
EVERY_NODE = "all"


def _as_text(value: Any) -> Any:
    return " ".join(map(str, value)) if isinstance(value, list | tuple) else value


def _directions(text: str) -> str:
    words = text.lower().replace(",", " ").split()
    for word in words:
        if word not in DIRECTIONS:
            raise InputError(f"'{word}' is not a direction", f"Choose from {' '.join(DIRECTIONS)}.")
    return " ".join(words)


Directions = Annotated[str, BeforeValidator(_as_text), AfterValidator(_directions)]


class NodalStructure(StructureBase):
    #: Lines of nodes that carry traffic, each ordered towards +x. Needed for vehicles, checks and a sensor's
    #: `x`.
    deck: tuple[Annotated[tuple[Label, ...], Field(min_length=2)], ...] = ()
    #: The x of inner supports, for code checks and drawings only. Default: where the deck hardly deflects.
    # That is, under a fifth as much as on both sides. `shm model` prints the spans.
    supports_at: tuple[Position, ...] = ()
    #: Multiply the whole structure's stiffness and mass.
    stiffness_factor: Factor = 1.0
    mass_factor: Factor = 1.0

    radius: ClassVar[None] = None
    _folders: tuple[Path, ...] = PrivateAttr(default=(Path(),))

    @field_validator("deck", mode="before")
    @classmethod
    def _one_line(cls, lines: Any) -> Any:
        is_flat = isinstance(lines, list | tuple) and lines and not isinstance(lines[0], list | tuple)
        return [lines] if is_flat else lines

    def look_in(self, *folders: Path) -> None:
        self._folders = folders

    def path_of(self, file: str) -> Path:
        """In the first folder that has it, or else the first."""
        paths = [folder / file.replace("\\", "/") for folder in self._folders]
        return next((path for path in paths if path.exists()), paths[0])

    @property
    def paths(self) -> list[Path]:
        return [self.path_of(file) for file in self.files]

    @property
    @abstractmethod
    def files(self) -> list[str]:
        """As the bridge file names them."""

    @property
    @abstractmethod
    def fixed_keys(self) -> tuple[Any, ...]:
        """All that its matrices depend on, other than the files and the numbers that only scale them."""

    def _source(self) -> Any:
        # Only the files can say where the supports are, and what reads them sits above this package.
        return import_module("shm.bridges.nodal.source").source_of(self)

    @property
    def has_deck(self) -> bool:
        return bool(self.deck)

    @property
    def support_positions(self) -> tuple[float, ...]:
        """The deck's ends, and its supports between them. Without a deck, the model's ends."""
        return tuple(self._source().support_positions(self))

    @property
    def spans(self) -> tuple[float, ...]:
        return tuple(end - start for start, end in pairwise(self.support_positions))

    @property
    def length(self) -> float:
        return float(self._source().length)

    @property
    def zones(self) -> dict[str, Zone]:
        return {}

    @property
    def supports(self) -> Supports:
        return Supports()

    @property
    def member_names(self) -> list[str]:
        return []

    def resolved(self) -> Self:
        return self.model_copy(update=self._source().system.implied_keys(self))

    def from_files(self) -> dict[str, Any]:
        return {"spans": self.spans, "contents": self._source().checksum}
