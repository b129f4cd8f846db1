"""The peak acceleration anywhere on a deck under a train of constant forces, over thousands of speeds.

Constant forces W at the offsets d load a mode by `p(s) = sum W phi(s - d)` once the train has gone s. That
does not depend on the speed, so it is summed once, and a crossing costs the same for any number of axles.
With the mode's pole `lambda = -zeta omega + i omega_d`, equation (1) of `shm.traffic` gives

    y' = lambda y + p',        q'' = Re(lambda y / (i omega_d))

A deck with tuned mass dampers has complex modes, whose loads and outputs take the same form. `deck` lays out
the modes, `kernel` integrates, and `search` chooses the speeds. Tests hold the result to `simulate`.
"""
