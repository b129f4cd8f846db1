"""Every judgement about what a model misses in real runs, with its reason.

An "effect" is that of a value 30 % lower or higher, from `python -m benchmarks.sensitivity`: the greatest
change, over the three real load tests, in the rms error of left-out impact factors, and in the width of their
intervals. For a setting of accelerations it is in their relative error, on a simulated bridge if it needs a
sensor's place.

These additions to the physics were scored on those tests, and do not help:

- Friction, as springs that stiffen at low speed: a lower marginal likelihood on two bridges of three.
- The other rows of gauges, at unknown distances: left-out speeds are worse on two bridges.
- Springs and tyres of its own for the front axle: no better on two bridges, and worse on the third.
- A deck that is smoother than its approaches: better on one bridge, and slightly worse on two.
- Each run's place across the deck: it hardly correlates with the impact factor of a row's mean.
"""

# What the model misses in a history. Each size is a first guess, which the runs then correct. For a static
# sensor it is a share of the static peak, and for an accelerometer of its rms, both at `REFERENCE_SPEED`.

#: A real influence line differs from a beam's by a few per cent of its largest ordinate.
#: Effect: 0.000 and 0 %.
INFLUENCE_ERROR = 0.03
#: Each other term of a static sensor. Together they make a usual model's 2 to 3 %.
#: Effect: 0.001 and 4 %.
STATIC_ERROR = 0.01
#: The same for an accelerometer, which shows more of what the model lacks.
#: Effect: 0.003 and 6 %.
ACCELERATION_ERROR = 0.15
#: The road that one run or one speed alone meets, relative to its lane's. No driver repeats a line.
#: Effect: 0.000 and 0 %.
OWN_ROAD = 0.2
#: Long waves cross the whole lane and short ones do not, so a run's share grows as this power of the
#: wavenumber.
#: Effect: 0.000 and 0 %.
OWN_ROAD_TILT = 0.7
#: How many observations a first guess is worth. One keeps an unseen term from vanishing, and no more.
#: Effect: 0.000 and 2 %.
GUESS_WEIGHT = 1.0
#: How many observations the bridge's size of a term is worth in one lane. Lanes differ, but few runs show it.
#: Effect: 0.000 and 3 %.
ROUTE_WEIGHT = 5.0
#: Detail that is not fitted, as a share of the static peak and of an accelerometer's rms. It cannot change a
#: peak, and a fit that chases it pays with large errors in what can.
#: Effect: 0.000 and 6 %; 0.002 and 8 %.
STATIC_DETAIL, ACCELERATION_DETAIL = 0.01, 0.1
#: In m/s. Errors of vibration grow as the root of speed, as the response to a road does.
#: Effect: 0.000 and 1 %; 0.001 and 1 %.
REFERENCE_SPEED, SPEED_POWER = 20.0, 0.5
#: Gaussian widths along the deck, in metres: those of axle hop, of a tandem's pitch and of body bounce.
#: Effect: 0.004 and 18 %; 0.001 and 11 %; 0.003 and 15 %.
SHORT_M, MEDIUM_M, LONG_M = 0.2, 0.6, 1.8
#: Correlation lengths in the logarithm of speed. Ringing changes its phase within a tenth. A trend does not.
#: Effect: 0.003 and 6 %; 0.005 and 9 %.
NEAR_SPEEDS, FAR_SPEEDS = 0.12, 0.7
#: Of the error at the static peak: what is left of it with the vehicle off the gauge, or off the deck.
#: Effect: 0.001 and 5 %.
UNLOADED_ERROR = 0.3

# Physics whose size is not in the bridge file

#: The change of a static reading as the speed grows e-fold. Concrete, asphalt and timber stiffen by a few
#: per cent for each decade of loading rate.
#: Effect: 0.000 and 1 %.
RATE_EFFECT = 0.02
#: The height of a step, a dip or a settled approach at a joint, in metres. Five millimetres is ordinary wear,
#: and the likeliest is taken.
#: Effect: 0.004 and 10 %.
JOINT_HEIGHTS_M = (0.005, 0.01, 0.02)
#: The length over which an approach has settled: about that of an approach slab.
#: Effect: 0.002 and 4 %.
SETTLED_LENGTH_M = 3.0
#: The length of a truck tyre's contact patch, over which it averages the road.
#: Effect: 0.001 and 4 %.
CONTACT_PATCH_M = 0.25
#: The shares of the road that all lanes may have in common. The likeliest is taken.
#: Effect: 0.000 and 14 %.
LANE_CORRELATIONS = (0.1, 0.5, 0.85)
#: Two lanes at one y are one strip of road, driven both ways. They share this much of the rest.
#: Effect: 0.000 and 1 %.
SAME_STRIP = 0.8
#: The deviation of the logarithm of a pitch inertia that is not stated: it depends on where the load lies.
#: Effect: 0.001 and 2 %.
PITCH_SPREAD = 0.3
#: The same for the other spacings of a vehicle of which one has a prior. Tandems are 1.2 to 1.5 m long.
#: Effect: 0.001 and 4 %.
SPACING_SPREAD = 0.08
#: The same for the mass of an axle with its wheels, once the tyres have a prior. It is 500 to 1,400 kg.
#: Effect: 0.002 and 2 %.
AXLE_MASS_SPREAD = 0.25
#: Runs show where an axle's load acts. That is this far from the axle, in metres: a tenth of the patch.
#: Effect: a well-known spacing's interval narrows by up to 30 %.
LOAD_CENTRE_M = 0.025

# Beyond the histories

#: Each term of the regression of an impact factor on route and speed. Real repeats differ by 0.01 to 0.04.
#: Effect: 0.006 and 5 %.
FACTOR_ERROR = 0.025
#: The same for the logarithm of a peak acceleration.
#: Effect: 0.012 and 32 %.
LOG_PEAK_ERROR = 0.2
#: The correlation length of those terms in the logarithm of speed: between the two above.
#: Effect: 0.002 and 7 %.
PEAK_SPEEDS = 0.4
#: How many left-out repeats the model's own width of a repeat's interval is worth. With four, the misses of a
#: few lucky runs cannot halve it.
#: Effect: 0.000 and 2 %.
WIDTH_WEIGHT = 4.0
#: For a vehicle that was not tested, the deviation of the logarithm of its dynamic part. Suspensions of
#: trucks of one weight differ about twofold.
#: Effect: another vehicle's interval narrows by up to 30 %.
OTHER_VEHICLE = 0.35
#: The factor by which accelerometers and strain gauges may disagree. A guessed depth of the gauges and an
#: unknown place each explain up to two.
#: Effect: no verdict on the three bridges changes, as all are beyond it.
MOST_DISAGREEMENT = 4.0

# Tests with people. There are no real runs to score these on.

#: The deviation of the logarithm of each harmonic's force, between one person or group and the standard one.
#: Walkers differ by about a sixth in the first harmonic and twice that in the rest, and the published means
#: by a tenth. A jump's higher harmonics depend on how long the feet stay down.
FORCE_SPREADS = {
    "walking": (0.2, 0.4, 0.4, 0.4),
    "running": (0.25, 0.5, 0.5),
    "jumping": (0.2, 0.5, 0.8, 0.8),
    "sway": (0.35, 0.6),
}
#: The same between the runs of one person, with the error of a speed that was not timed.
FOOTFALL_SCATTER = 0.1
#: How far one of a group is out of step with the metronome, in radians: a twelfth of a step.
STEP_PHASE_SD = 0.5
