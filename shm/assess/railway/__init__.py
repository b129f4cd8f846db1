"""EN 1991-2's dynamic check of a railway bridge: the deck's acceleration over trains and speeds.

`envelope.assess_railway` is the whole. `sweep` says which trains run where and how fast, `modes` which modes
count, `damping` how they are damped, `models` how far the bridge may differ from its likeliest model, and
`cautions` when the highest speed is not to be relied on. The code's formulas are in `rules`.
"""
