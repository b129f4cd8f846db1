"""Vibration under people, by the footbridge guides.

Every guide takes one mode at a time, at resonance. With a load p on each square metre, in the direction in
which the mode moves there, and a shape phi of unit modal mass, the peak acceleration is

    a = p integral(|phi|) max|phi| / (2 zeta)

`survey` finds the modes over the `walkway`, and `resonance` adds the crowd's mass and any dampers. `streams`
(HiVoSS and Setra) and `uk_annex` give the loads, `lock_in` the crowd that makes a lateral mode unstable, and
`response` puts them together for one mode. `uncertainty` repeats the model over a posterior, `verdicts` turns
the responses into results, and `damper_design` sizes the remedy.
"""

from shm.assess.footbridge.assess import assess_footbridge
from shm.assess.footbridge.results import FootbridgeResult

__all__ = ["FootbridgeResult", "assess_footbridge"]
