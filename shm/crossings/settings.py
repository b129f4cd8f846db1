"""Every judgement in measuring a crossing, with its reason."""

#: Of the largest static peak of a quantity. A sensor with less is not where the bridge is most loaded.
GOVERNING_SHARE = 0.5

#: A channel or a stretch needs more samples than this to show a level.
LEAST_SAMPLES = 3

# Faults

#: In noise deviations. Below it, correcting a spike could as well shave a real peak.
SPIKE_OVER_NOISE = 18
#: Of the signal's range. The cusp of a wheel over a gauge is smaller than this.
SPIKE_OVER_RANGE = 0.06
#: The share of samples at each end that is left out of that range, since spikes lie there.
RANGE_TAIL = 0.01
#: Of the crossing. A longer gap could hide the peak.
LONGEST_GAP_SHARE = 0.01
#: A flat top shorter than one such part of the crossing hides too little of the peak to matter.
CLIPPED_PARTS = 50
#: Of the signal's range. With coarser readings, rounding flattens a crest too.
COARSE_STEP = 0.005
#: Of the signal's range. With less noise the record is simulated, and its flat top is real.
NOISELESS = 1e-7

# Finding the vehicle, and the zero

#: At each end of a record, for a first zero. It spans about one cycle of ringing.
ZERO_EDGE_S = 0.3
#: In a short record that edge is at most one such part, to stay clear of the crossing.
ZERO_EDGE_PARTS = 10
#: The least share of a run's record for which the deck is taken to be unloaded.
UNLOADED_SHARE = 0.3
#: Of a record's range. A median this far from both ends is a long load, since ringing averages out in them.
LONG_LOAD_SHARE = 0.2
#: It must also lie so many times further from them than they do from each other, or an end may be loaded.
LONG_LOAD_OVER_DRIFT = 4.0
#: A Gaussian deviation. Over a tenth of a second most ringing cancels, and the shortest crossing does not.
PULSE_SMOOTHING_S = 0.05
#: In noise deviations: a pulse must reach what noise never does.
PULSE_OVER_NOISE = 8.0
#: Its flanks count while they are this far above the noise, which smoothing has reduced.
FLANK_OVER_NOISE = 2
#: Of a pulse's peak: where it begins and ends. Below it lie ringing and the gauge's creep.
PULSE_EDGE_SHARE = 0.04
#: A lull between axles or spans lasts less than one such part of the pulse. A longer one parts two vehicles.
LULL_PARTS = 2
#: One such part of the crossing is skipped at each end before the zero is read, since its ends are uncertain.
ZERO_MARGIN_PARTS = 20
#: The fewest that have a median which one bad sample cannot move.
LEAST_ZERO_SAMPLES = 3
#: An unloaded stretch is smoothed over one such part of it, to take out the ringing.
ZERO_SMOOTHING_PARTS = 10
#: Another loading above one such part of the strongest could be the logged vehicle, so it is named.
RIVAL_PARTS = 2

# Timing

#: An estimated speed inherits the error of the stated span and axle spacings, so only more than this is
#: wrong.
SPEED_TOLERANCE = 0.15
#: Along one crossing: enough to tell axle groups apart.
TIMING_BLOCKS = 96
#: The true speed is sought within this factor of the logged one, which covers any wrong unit.
SPEED_RANGE = 8.0
#: Between the speeds tried, relative. It moves the crossing's ends by two blocks.
SPEED_STEP = 0.04
#: No speed is tried at which the crossing lasts more than this many times the record.
LEAST_RECORDED_OF_SLOWEST = 1.5
#: Nor one at which it has fewer samples than this, and so no shape.
LEAST_CROSSING_SAMPLES = 8
#: Of the duration, fitted on either side, so that a shifted shape stays in view.
TIMING_MARGIN = 0.25
#: How far the final fit may move the entry, in durations, and the log speed. The search is closer than that.
TIMING_REACH = 0.3

# The static peak

#: Just below the slowest bounce of a truck's body.
BOUNCE_HZ = 1.2
#: A crossing's static shape lies within about this many cycles for each crossing.
STATIC_CYCLES = 4.0
#: The filter passes this many where it can, so that its slope does not shave the static peak.
KEPT_CYCLES = 10.0
#: The highest cut-off, over the first frequency. The filter then leaves 5 % of the ringing.
BELOW_FIRST_MODE = 0.7
#: Below one such part of the first frequency, the bridge responds almost statically.
SLOW_PARTS = 2
#: A sharper filter would itself ring at the corners of the static shape.
FILTER_ORDER = 4
#: Of the peak: the noise that smoothing may leave in a crawl, well below a repeat's scatter.
CRAWL_NOISE_LEFT = 0.002
#: A crawl is smoothed over at most one such part, since more would round its peak.
CRAWL_SMOOTHING_PARTS = 250
#: A crawl's vibration is read at this quantile, since an axle's sharp corner is no bounce.
BOUNCE_QUANTILE = 0.85
#: What Gaussian noise alone gives at that quantile, in deviations.
NOISE_AT_QUANTILE = 1.44
#: From that quantile to the crests of a bounce that swells and fades.
BOUNCE_CREST = 1.5
#: Fewer have no spectrum to speak of.
LEAST_RINGING_SAMPLES = 16
#: In the stretch that is read. Slower lines are the gauge settling.
LEAST_RINGING_CYCLES = 3
#: In power. Among a thousand lines of noise, the highest is about ten times the median.
RINGING_OVER_MEDIAN = 30

# A load test

#: Times the crawl speed. A crawl a little faster than it was logged is still static.
FAST_CRAWL = 1.5
#: Of the slowest run's shape, where it stands in for a model: two for each timing block.
REFERENCE_POINTS = 200
#: Of the crossing. With less, the peak may lie in the missing part.
LEAST_RECORDED = 0.85
#: Of a lone run against the model's static shape. More is another vehicle, or none.
LONE_MISFIT = 0.5
#: Of a crawl's peak. More would hide a part of each impact factor that matters beside a code's allowance.
NOTABLE_BOUNCE = 0.06
#: An acceleration may peak just after the vehicle has left.
PEAK_AFTER_EXIT_S = 2.0
#: Read after a crossing to find what rings. It resolves a tenth of a hertz.
RINGING_S = 10
#: Below it, noise alone adds over 0.1 to an impact factor.
TEST_SIGNAL_TO_NOISE = 20.0

# Whether runs agree with each other

#: Along the deck. Each mean takes out some vibration, and the axle groups still show.
SHAPE_BLOCKS = 64
#: In blocks, which takes out most of the rest.
SHAPE_SMOOTHING = 2.0
#: Vibration averages out along the deck, and a driver holds a lane to about a tenth of the reading. A
#: difference of twice that is another weight or another lane.
SIZE_LIMIT = 1.2
#: The same, as a relative difference in how the sensors share the load.
PATTERN_LIMIT = 0.2
#: The relative difference along the deck. It is wider, since a truck's bounce is left in it.
SHAPE_LIMIT = 0.3

# Whether they agree with the model

#: Unintended composite action and end restraint can make a bridge twice as stiff, or more.
MODEL_SIZE_LIMIT = 4.0
#: Of the largest reading of its quantity: a gauge far from the lane has any shape.
LEAST_JUDGED_SHARE = 0.4
#: The cosine between a measured shape and the model's. Less is another place, not a model's error.
LEAST_LIKENESS = 0.7
#: Of the model's largest reading. Less is rounding error, as at a support.
NO_RESPONSE = 1e-6
#: A run that fits better than this cannot tell the two directions apart.
CLEAR_MISFIT = 0.1
#: How many times smaller the misfit must be the other way, since a truck's response is nearly symmetric.
BETTER_BACKWARDS = 3

# Gauges and girders

#: Readings are averaged over this long around a crawl's peak. It takes out noise and a cycle of ringing.
INSTANT_S = 0.1
#: But over at most one such part of the crossing, since more would round the peak.
INSTANT_PARTS = 25
#: Without a row, fewer gauges than this may well lie on one girder, and cannot show where the truck drove.
LEAST_GAUGES_FOR_PATH = 4
#: Of the static peak. Ringing and noise leave a few per cent in the level that is read after a crossing.
MOST_RESIDUAL = 0.1
#: Between crawls. A driver holds a lane to about a tenth of the reading.
MOST_SPREAD = 0.1
#: Between a row's sums in two lanes. Curbs that stiffen the edges, and a tenth in the driving, explain less.
MOST_TOTAL_DIFFERENCE = 0.15
#: Of the load. A far edge girder lifts by less.
MOST_UPLIFT = 0.1
#: Of an equal share. Neighbours with less are too far from the truck to judge a gauge by.
LOADED_NEIGHBOUR = 0.5
#: Of the lesser neighbour. A girder between the wheel lines still takes more, if the deck spreads load at
#: all.
LEAST_OF_NEIGHBOURS = 0.4
#: Of the larger reading. With less between two gauges, a small error in one moves the axis out of the girder.
LEAST_BENDING = 0.2
#: Of a mode's squared shape across a row. A deck that bends or twists gives two of six girders under 0.75.
CONFINED_SHARE = 0.9
#: With fewer, two girders are much of the deck.
LEAST_GIRDERS_FOR_LOCAL = 6

# Unknown traffic

#: Longer than twice any crossing in moving traffic, shorter than thermal drift.
ZERO_SPAN_S = 61
#: Stricter than in a test, since the many light vehicles would raise the mean impact factor.
TRAFFIC_SIGNAL_TO_NOISE = 50.0
#: A truck does not double its static response. A peak over this many times the slow part may be resonance.
MOST_AMPLIFIED = 2.0
#: It is, if its mean is under this share of the peak. A vehicle's weight gives a mean of a third or so.
LEAST_MEAN_LOAD = 0.05
#: For one such part of its duration after a crossing, a pulse is its ringing and no vehicle.
TAIL_PARTS = 2
#: Kept after a crossing, besides twice its duration, for the zero and the ringing.
CONTEXT_AFTER_S = 5


#: If this share of the runs is off its logged speed the same way, the cause is no driver. One in four may
#: have erred the other way.
COMMON_ERROR_SHARE = 0.75

#: Of the peak: an rms departure from the static shape that would give an impact factor of about 0.1.
NOTABLE_DEPARTURE = 0.05
#: Of that departure. Vibration leaves at least this much ringing behind, and a wrong influence line none.
LEAST_RINGING = 0.05
#: Ringing is measured over the first of this many parts of `RINGING_S`.
RINGING_PARTS = 4
