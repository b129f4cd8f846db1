"""Measurements and model to a posterior, by Bayesian updating.

The posterior
-------------
Each unknown of the bridge file is a function of one standard normal coordinate in theta (`parameters`), and
`forward` gives the model at theta. Up to a constant, as `likelihood/log_posterior` adds it up,

    log p(theta | data) = - |theta|^2 / 2                                        the priors
                          + sum over kinds k of log p(d_k | theta)               `likelihood/scalars`
                          + log p(y | theta, eta)                                `likelihood/histories`

d_k are the measured numbers of one kind: frequencies, damping, mode shapes, static peaks, speeds, and the
peaks of runs that cannot be timed (`likelihood/observations`) or have people (`likelihood/footfall`).
All but shapes and impact factors are compared as logarithms. With the model's values g_k, the covariance D of
measurement and road, and a model error of size sigma that R scales and shares between the numbers,

    p(d_k | theta) = integral of N(d_k; g_k(theta), D + sigma^2 R) p(sigma) d sigma

y are the timed runs' histories (`likelihood/runs`). For one sensor in a run at speed v, against distance x,

    y = gain (base(theta) + X(theta) u) + delta(x, v) + scatter + timing + noise

u is standard normal. It holds each lane's road, with the joints at both ends
(`likelihood/road_prior`), and the effect of the loading rate. delta is what the physical model misses in
every repeat: a Gaussian process along the deck and over the logarithm of speed, for each sensor, vehicle
and lane. The scatter is new in each run. `likelihood/error_terms` lists the terms of both, and
`likelihood/discrepancy` gives their covariance. All is Gaussian, so p(y | theta, eta) integrates it out in
closed form. Sensors that show the same vibration share the weight of one, and in this density a few runs and
sensors stand for their repeats and neighbours (`likelihood/selection`).

eta is the runs' timing, the size of each term, the joints' height, and the share of the road that lanes have
in common. It is set to its most probable value (`likelihood/hyperparameters`). The judgements behind it are
in `settings`. Where y cannot be trusted to inform the structure, its term takes fixed values in place of the
structure's part of theta (`inference/conflict`).

From it to a result
-------------------
`update` is the whole job. `deck_modes` screens the modes and `setup` pairs them. `inference` finds the most
probable theta and samples about it. `results` predicts the runs from all of y, pools each peak with its
regression (`results/pooling`), and scores and stores the draws. `predict` and `damage` start from there.
"""
