"""From the text to a system."""

from functools import partial
from typing import Any

from shm.bridges.nodal.csi.areas import Areas
from shm.bridges.nodal.csi.cables import add_cables, add_tendons
from shm.bridges.nodal.csi.context import Context
from shm.bridges.nodal.csi.coverage import check_analysis, check_tables
from shm.bridges.nodal.csi.frames import add_frames
from shm.bridges.nodal.csi.joints import add_constraints, add_joint_masses, add_supports, check_loose_joints
from shm.bridges.nodal.csi.links import add_links
from shm.bridges.nodal.system import System
from shm.config.structure.imported import Imported, ImportedMember
from shm.errors import InputError, suggest
from shm.readers.models.csi_text import CsiText


def csi_system(model: Imported, refinement: int) -> System:
    text = CsiText(model.path_of(str(model.file)))
    ignored = [name for table in model.ignore_tables if text.tables.pop(name := table.upper(), None)]
    context = Context(text, refinement)
    context.assembly.warnings += [
        f'The table "{name}" is left out, as the bridge file asks.' for name in ignored
    ]
    check_analysis(context)
    areas = Areas(context)  # first, since the frames join the nodes that its mesh adds
    add_frames(context)
    areas.add()
    add_cables(context)
    add_tendons(context)
    add_links(context)
    add_joint_masses(context)
    add_supports(context)
    add_constraints(context)
    check_tables(context)
    check_loose_joints(context)
    return context.assembly.system(
        model,
        members=list(context.members),
        implied_keys=partial(_all_members, [*context.members, *context.mass_members]),
    )


def _all_members(names: list[str], model: Imported) -> dict[str, Any]:
    for name in model.members:
        if name not in names:
            remedy = suggest(name, dict.fromkeys(names))
            raise InputError(
                f"no element of the model has the section '{name}'", remedy, place=f"structure.members.{name}"
            )
    return {"members": dict.fromkeys(names, ImportedMember()) | model.members}
