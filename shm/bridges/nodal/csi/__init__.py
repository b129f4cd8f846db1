"""The system of a SAP2000 or CSiBridge model, as that program solves it for its linear modes.

As there, mass is lumped at the joints, in translation only.
"""

from shm.bridges.nodal.csi.build import csi_system

__all__ = ["csi_system"]
