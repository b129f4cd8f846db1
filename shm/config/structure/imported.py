"""`type = "imported"`: an owner's own model, as a program's text, as its modes, or as its matrices."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from shm.config.base import Frequency, Label, Mass, Table
from shm.config.structure.nodal import NodalStructure
from shm.config.structure.parts import Member, Ratio
from shm.errors import InputError

Form = Literal["text", "modes", "matrices"]
_OWN_KEYS: dict[Form, set[str]] = {
    "text": {"members", "ignore_tables"},
    "modes": {"nodes", "frequencies", "shapes", "modes", "up", "total_mass"},
    "matrices": {"nodes", "mass", "dofs", "members", "up"},
}
FORM_NAMES = {"text": "SAP2000 or CSiBridge text", "modes": "exported modes", "matrices": "matrices"}
_UFF_ENDINGS = (".uff", ".unv")


class ImportedMember(Member):
    """A section of the program's, or a part of the model that has matrices of its own."""

    #: Its matrix files, in SI. The members' matrices are summed.
    stiffness: str | None = None
    mass: str | None = None


class ExportedMode(Table):
    """What replaces an exported mode's own numbers."""

    #: Override mode NAME's values. The modal mass belongs to the shape as exported.
    frequency: Frequency | None = None
    modal_mass: Mass | None = None
    damping: Ratio | None = None


class Imported(NodalStructure):
    type: Literal["imported"] = "imported"
    #: SAP2000 or CSiBridge text, or modes in a universal file.
    file: str | None = None
    #: Unsupported tables of that text that you know do not matter.
    ignore_tables: tuple[str, ...] = ()
    #: The three files of exported modes. `nodes` also places a matrix model's deck.
    nodes: str | None = None
    frequencies: str | None = None
    shapes: str | None = None

    modes: dict[Label, ExportedMode] = Field(default_factory=dict)
    #: For exported modes. Only reports and checks use it.
    total_mass: Mass | None = None
    #: Files of the mass matrix, and of each row's node and direction.
    mass: str | None = None
    dofs: str | None = None
    #: A section of the text, or a part with its own matrices.
    members: dict[str, ImportedMember] = Field(default_factory=dict)
    #: The upward axis of modes or matrices:
    up: Literal["y", "z"] = "z"
    #: Your program's lowest frequencies. A difference over 2 % gives a warning.
    program_frequencies: tuple[Frequency, ...] = ()

    @property
    def form(self) -> Form:
        if self.file is not None:
            return "modes" if self.file.lower().endswith(_UFF_ENDINGS) else "text"
        return "modes" if self.shapes is not None or self.frequencies is not None else "matrices"

    @property
    def files(self) -> list[str]:
        matrices = [file for member in self.members.values() for file in (member.stiffness, member.mass)]
        named = (self.file, self.nodes, self.frequencies, self.shapes, self.mass, self.dofs, *matrices)
        return [file for file in named if file is not None]

    @property
    def fixed_keys(self) -> tuple[Any, ...]:
        matrices = [
            (name, each.stiffness, each.mass) for name, each in self.members.items() if each.stiffness
        ]
        return self.form, self.deck, self.up, self.ignore_tables, tuple(matrices)

    def as_exported(self) -> Self:
        """Without the factors and the numbers that the bridge file puts on it."""
        plain = {"stiffness_factor": 1.0, "mass_factor": 1.0}
        members = {name: member.model_copy(update=plain) for name, member in self.members.items()}
        return self.model_copy(update={**plain, "members": members, "modes": {}})

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if not self.files:
            remedy = "Give file; or nodes, frequencies and shapes; or mass, dofs and each member's stiffness."
            raise InputError("no file of the model is named", remedy)
        for key in sorted(set().union(*_OWN_KEYS.values()) - _OWN_KEYS[self.form]):
            if getattr(self, key) != type(self).model_fields[key].get_default(call_default_factory=True):
                cause = f"this has no place in a model given as {FORM_NAMES[self.form]}"
                raise InputError(cause, "Remove the key, or those of the other form.", place=key)
        for name, member in self.members.items():
            if (member.stiffness is None) == (self.form == "matrices") or (member.mass and self.file):
                cause = "only a model given as matrices has them" if self.file else "it names no stiffness"
                remedy = "Remove the matrix." if self.file else "Give the file of its stiffness matrix."
                raise InputError(cause, remedy, place=f"members.{name}")
        if self.form == "matrices":
            if not self.members:
                remedy = 'Add one at least, such as members.all = { stiffness = "K.mtx" }.'
                raise InputError("there is no stiffness matrix", remedy, place="members")
            if self.mass is None and not any(member.mass for member in self.members.values()):
                raise InputError("there is no mass matrix", "Name its file.", place="mass")
            if self.deck and self.nodes is None:
                raise InputError("a deck needs its nodes' places", "Name their table.", place="nodes")
        elif self.form == "modes" and self.file is None:
            is_universal = (self.shapes or "").lower().endswith(_UFF_ENDINGS)
            for key in () if is_universal else ("nodes", "frequencies", "shapes"):
                if getattr(self, key) is None:
                    raise InputError("exported modes need this table too", "Name its file.", place=key)
        return self
