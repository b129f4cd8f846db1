"""The files of an owner's model: tables of nodes and elements, exported modes, matrices, and CSI text."""
