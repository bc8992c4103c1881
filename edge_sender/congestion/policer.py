"""Telling loss that we cause from loss that just happens, on links that drop packets rather than queue them.

When loss jumps, send no more than was getting through. If the loss then stays it is random: carry on.
"""

import math

from edge_sender.congestion.ceiling import Ceiling
from edge_sender.congestion.flight import News

ROUND_PACKETS = 48
# A round that loses this much more than is usual starts a trial.
ALARMING_LOSS, FIRST_USUAL_LOSS = 0.15, 0.08
HEAVIEST_RANDOM_LOSS = 0.45
# What is usual must not rise as fast as the loss that a lifting ceiling brings.
USUAL_LOSS_WEIGHT, USUAL_LOSS_CREEP = 0.125, 0.04
TRIAL_SHARE = 0.9
HOLD_S = 8.0


class Policer:
    def __init__(self) -> None:
        self._usual_loss = FIRST_USUAL_LOSS
        self.ceiling = Ceiling(HOLD_S)
        # The loss that started the trial, while one runs.
        self._alarm: float | None = None
        self._round_began_at = -math.inf
        self._start_round()

    def update(self, news: News, now: float) -> None:
        if news.ends_silence:
            self._round_began_at = now
            self._start_round()
        delivered = [delivery.packet for delivery in news.delivered]
        for packet, lost in [*((each, False) for each in delivered), *((each, True) for each in news.lost)]:
            if packet.sent_at > self._round_began_at and not packet.idle:
                self._packets += 1
                self._lost += lost
                self._rates += packet.rate
        if self._packets >= ROUND_PACKETS:
            self._judge(self._lost / self._packets, self._rates / self._packets, now)
            self._start_round()

    def _judge(self, loss: float, rate: float, now: float) -> None:
        if self._alarm:
            if self._alarm / 2 < loss <= HEAVIEST_RANDOM_LOSS:
                self.ceiling.lift()
            self._usual_loss, self._alarm = min(loss, HEAVIEST_RANDOM_LOSS), None
        elif loss > self._usual_loss + ALARMING_LOSS:
            self._alarm, self._round_began_at = loss, now
            self.ceiling.set(TRIAL_SHARE * rate * (1 - loss), now)
        else:
            self._usual_loss += USUAL_LOSS_WEIGHT * (
                min(loss, self._usual_loss + USUAL_LOSS_CREEP) - self._usual_loss
            )

    def _start_round(self) -> None:
        self._packets = self._lost = 0
        self._rates = 0.0
