"""Every judgement about what a model misses in real runs, with its reason.

`python -m benchmarks.scoreboard --quick NAME=1.3` shows what one of them changes.
"""

# What the model misses in a history. Each size is a first guess, which the runs then correct. For a static
# sensor it is a share of the static peak, and for an accelerometer of its rms, both at `REFERENCE_SPEED`.

#: A real influence line differs from a beam's by a few per cent of its largest ordinate.
INFLUENCE_ERROR = 0.03
#: Each other term of a static sensor. Together they make a usual model's 2 to 3 %.
STATIC_ERROR = 0.01
#: The same for an accelerometer, which shows more of what the model lacks.
ACCELERATION_ERROR = 0.15
#: The road that one run or one speed alone meets, relative to its lane's. No driver repeats a line.
OWN_ROAD = 0.2
#: Long waves cross the whole lane and short ones do not, so a run's share grows as this power of the
#: wavenumber.
OWN_ROAD_TILT = 0.7
#: How many observations a first guess is worth. One keeps an unseen term from vanishing, and no more.
GUESS_WEIGHT = 1.0
#: How many observations the bridge's size of a term is worth in one lane. Lanes differ, but few runs show it.
ROUTE_WEIGHT = 5.0
#: Detail that is not fitted, as a share of the static peak and of an accelerometer's rms. It cannot change a
#: peak, and a fit that chases it pays with large errors in what can.
STATIC_DETAIL, ACCELERATION_DETAIL = 0.01, 0.1
#: In m/s. Errors of vibration grow as the root of speed, as the response to a road does.
REFERENCE_SPEED, SPEED_POWER = 20.0, 0.5
#: Gaussian widths along the deck, in metres: those of axle hop, of a tandem's pitch and of body bounce.
SHORT_M, MEDIUM_M, LONG_M = 0.2, 0.6, 1.8
#: Correlation lengths in the logarithm of speed. Ringing changes its phase within a tenth. A trend does not.
NEAR_SPEEDS, FAR_SPEEDS = 0.12, 0.7
#: Of the error at the static peak: what is left of it with the vehicle off the gauge, or off the deck.
UNLOADED_ERROR = 0.3

# Physics whose size is not in the bridge file

#: The change of a static reading as the speed grows e-fold. Concrete, asphalt and timber stiffen by a few
#: per cent for each decade of loading rate.
RATE_EFFECT = 0.02
#: The height of a step, a dip or a settled approach at a joint, in metres. Five millimetres is ordinary wear.
JOINT_HEIGHT_M = 0.005
#: The length over which an approach has settled: about that of an approach slab.
SETTLED_LENGTH_M = 3.0
#: The length of a truck tyre's contact patch, over which it averages the road.
CONTACT_PATCH_M = 0.25
#: The shares of the road that all lanes may have in common. The likeliest is taken.
LANE_CORRELATIONS = (0.1, 0.5, 0.85)
#: Two lanes at one y are one strip of road, driven both ways. They share this much of the rest.
SAME_STRIP = 0.8
#: The deviation of the logarithm of a pitch inertia that is not stated: it depends on where the load lies.
PITCH_SPREAD = 0.3
#: The same for the other spacings of a vehicle of which one has a prior. Tandems are 1.2 to 1.5 m long.
SPACING_SPREAD = 0.08
#: The same for the mass of an axle with its wheels, once the tyres have a prior. It is 500 to 1,400 kg.
AXLE_MASS_SPREAD = 0.25
#: Runs show where an axle's load acts. That is this far from the axle, in metres: a tenth of the patch.
LOAD_CENTRE_M = 0.025

# Beyond the histories

#: Each term of the regression of an impact factor on route and speed. Real repeats differ by 0.01 to 0.04.
FACTOR_ERROR = 0.025
#: The same for the logarithm of a peak acceleration.
LOG_PEAK_ERROR = 0.2
#: The correlation length of those terms in the logarithm of speed: between the two above.
PEAK_SPEEDS = 0.4
#: How many left-out repeats the model's own width of a repeat's interval is worth. With four, the misses of a
#: few lucky runs cannot halve it.
WIDTH_WEIGHT = 4.0
#: For a vehicle that was not tested, the deviation of the logarithm of its dynamic part. Suspensions of
#: trucks of one weight differ about twofold.
OTHER_VEHICLE = 0.35
#: The factor by which accelerometers and strain gauges may disagree. A guessed depth of the gauges and an
#: unknown place each explain up to two.
MOST_DISAGREEMENT = 4.0
