"""The system of a SAP2000 or CSiBridge model, as that program solves it for its linear modes.

As there, mass is lumped at the joints, in translation only. These parts of the text are read:

- Joints: coordinate systems, local axes, restraints, coupled springs, masses by mass, weight or volume, and
  active directions.
- Constraints: body, equal, diaphragm and rod.
- Frames: tapers, insertion points and joint offsets, end offsets, releases and partial fixity, local axes,
  modifiers, springs, added mass and automatic meshing.
- Areas: thin and thick shells, plates and membranes of three or four corners, with modifiers, thickness and
  offset overwrites, springs, added mass, meshing by number or size, and edge constraints. Areas that share a
  side are meshed alike along it, so the mesh can be finer than the program's. An edge constraint leaves out
  a link's joint that has its own merge number, as CSiBridge's bearings do.
- Links: one or two joints, fixed directions, local axes and mass. A nonlinear link has its effective
  stiffness.
- Cables, as straight, taut bars. Tendons that are modelled as elements, as bars bonded to the nearest nodes.
- The mass source: elements, added masses, self-weight, and joint, frame and uniform area loads.

Anything else that would change the stiffness or the mass is refused, with its table and line. So is a number
under an unknown name among the offsets, axes, modifiers and springs. Loads, cases, design tables and the
bridge objects from which CSiBridge makes its elements are not needed.
"""

from shm.bridges.nodal.csi.build import csi_system

__all__ = ["csi_system"]
