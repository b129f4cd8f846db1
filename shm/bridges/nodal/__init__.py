"""Models that are given node by node: frames, and what an owner's own program exports.

Each form becomes a `System`, whose stiffness and mass are sums of fixed matrices that the bridge file's
numbers scale. The deck, the sensors, the modes and the reduced basis are then the same for all.
"""
