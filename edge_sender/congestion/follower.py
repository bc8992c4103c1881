"""Follows a noisy target: slowly while it wavers, so that quality does not pump, and fast once it insists.

Behind a token bucket the target is infinite until the bucket is empty. The slow level and the small
immediate step towards the target are the two terms of a PI controller, which holds steady even there.
"""

import math

SLOW_LAG_S, RISE_LAG_S, FALL_LAG_S, PLUNGE_LAG_S = 3.0, 0.25, 0.6, 0.1
IMMEDIATE_SHARE = 0.2
# The target insists by staying this far to one side. That begins to count, and counts in full, after these.
INSISTENT_ERROR = 0.1
HEEDED_AFTER_S, OBEYED_AFTER_S = 0.3, 0.8


class Follower:
    def __init__(self, level: float) -> None:
        self.level = level
        # The first level is a guess, so the first target is obeyed.
        self._rising = True
        self._insisted_s = OBEYED_AFTER_S

    def follow(self, target: float, step_s: float, unrest: float, congested: bool) -> float:
        """With an `unrest` of 1 the link is so unsteady that no reading is worth waiting out."""
        error = math.log(target / self.level)
        insists = abs(error) > INSISTENT_ERROR and (error > 0) == self._rising
        self._rising, self._insisted_s = error > 0, self._insisted_s + step_s if insists else 0.0
        urgency = min(max((self._insisted_s - HEEDED_AFTER_S) / (OBEYED_AFTER_S - HEEDED_AFTER_S), unrest), 1)
        speed = 1 / SLOW_LAG_S + urgency**2 / (RISE_LAG_S if self._rising else FALL_LAG_S)
        if congested and not self._rising:
            speed = 1 / PLUNGE_LAG_S
        self.level *= math.exp(error * -math.expm1(-speed * step_s))
        return self.level * math.pow(target / self.level, IMMEDIATE_SHARE)
