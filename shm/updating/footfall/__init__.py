"""Tests with people who walk, run or jump at a known pace, recorded by accelerometers alone.

A person is too light to show as a static load, so such a run has no crawl and no impact factor. It gives two
things. The free decay after the last step gives modes, with their damping at the amplitudes that matter
(`recordings`). The peak acceleration gives the people's force over the modal mass (`peaks`).

That force is uncertain by a fifth or more, so each harmonic's factor is an unknown. A test therefore fixes
the damping well, and the mass no better than the force is known.
"""
