"""A direction as tc sees it: spells of steady conditions, and the qdisc that gives each."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, groupby

from netem_profiles.link import BYTES_PER_KBIT, UNLIMITED_KBPS, Conditions, Direction, Queue, Step

# Delivery opportunities are finer than tc can follow, so they are averaged over this long.
SLOT_S = 0.5
# netem counts its queue in packets. This is about the size of a full WebRTC one.
TYPICAL_PACKET_BYTES = 1250
MOST_QUEUE_BYTES = 64_000_000
# tbf needs room for one Ethernet frame, and on a fast link for what passes while a timer is late.
LEAST_BURST_BYTES = 1600
BURST_S = 0.005


def spells(direction: Direction, end_s: float) -> Iterator[Step]:
    """The changes to make until `end_s`, which may be infinite, with queues in bytes or packets."""
    lap = _lap(direction)
    elapsed_s = 0.0
    for index in count():
        step = lap[index % len(lap)]
        duration_s = min(step.duration_s, end_s - elapsed_s)
        yield Step(duration_s, step.conditions)
        elapsed_s += duration_s
        if elapsed_s >= end_s - 1e-6:
            return


def _lap(direction: Direction) -> list[Step]:
    steps = [
        step
        if step.conditions.queue.unit == "packets"
        else Step(step.duration_s, replace(step.conditions, queue=Queue(limit_bytes, "bytes")))
        for step, limit_bytes in zip(direction.steps, direction.queue_limits_bytes, strict=True)
    ]
    if direction.opportunities_ms:
        starts_s = [slot * SLOT_S for slot in range(math.ceil(direction.duration_s / SLOT_S))]
        steps = [
            Step(end_s - start_s, replace(steps[0].conditions, rate_kbps=direction.mean_kbps(start_s, end_s)))
            for start_s, end_s in zip(starts_s, [*starts_s[1:], direction.duration_s], strict=True)
        ]
    runs = groupby(steps, lambda step: step.conditions)
    return [Step(sum(step.duration_s for step in run), conditions) for conditions, run in runs]


def netem(step: Step) -> str:
    conditions = step.conditions
    if conditions.is_outage:
        # To tc, `rate 0` would mean no limit.
        return "netem loss 100%"
    # The kernel keeps the last rate unless given another, so even "no limit" has to be said.
    rate = _rate(conditions.rate_kbps) if conditions.rate_kbps < UNLIMITED_KBPS else "0bit"
    words = [f"netem rate {rate} limit {_netem_limit(conditions)}"]
    if conditions.delay_ms or conditions.jitter_ms:
        words.append(f"delay {conditions.delay_ms:g}ms")
    if conditions.jitter_ms:
        words.append(f"{conditions.jitter_ms:g}ms")
    if conditions.loss and conditions.burst_packets > 1:
        words.append("loss gemodel " + " ".join(map(_percent, conditions.loss_transitions())))
    elif conditions.loss:
        words.append(f"loss {_percent(conditions.loss)}")
    # netem reorders by skipping the delay, and refuses to without one.
    if conditions.reorder and conditions.delay_ms:
        words.append(f"reorder {_percent(conditions.reorder)}")
    if conditions.duplicate:
        words.append(f"duplicate {_percent(conditions.duplicate)}")
    return " ".join(words)


def tbf(step: Step) -> str:
    """Only the rate, the queue and outages."""
    conditions = step.conditions
    if conditions.is_outage:
        return f"tbf rate 1kbit burst {LEAST_BURST_BYTES} limit 1"
    burst_bytes = max(LEAST_BURST_BYTES, conditions.rate_kbps * BYTES_PER_KBIT * BURST_S)
    # Each change refills the bucket, which on a busy link held about half a packet. The step repays that.
    refill_kbps = (burst_bytes - TYPICAL_PACKET_BYTES / 2) / BYTES_PER_KBIT / step.duration_s
    rate = _rate(max(conditions.rate_kbps - refill_kbps, conditions.rate_kbps / 4))
    return f"tbf rate {rate} burst {burst_bytes:.0f} limit {_queue_bytes(conditions):.0f}"


def _rate(rate_kbps: float) -> str:
    return f"{max(rate_kbps, 0.1):.3f}".rstrip("0").rstrip(".") + "kbit"


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def _queue_bytes(conditions: Conditions) -> float:
    size_bytes = conditions.queue.size * (TYPICAL_PACKET_BYTES if conditions.queue.unit == "packets" else 1)
    return min(max(size_bytes, LEAST_BURST_BYTES), MOST_QUEUE_BYTES)


def _netem_limit(conditions: Conditions) -> int:
    """netem's limit also counts the packets that are only sitting out their delay."""
    delayed_bytes = min(conditions.rate_kbps * BYTES_PER_KBIT * conditions.delay_ms / 1000, MOST_QUEUE_BYTES)
    return math.ceil((_queue_bytes(conditions) + delayed_bytes) / TYPICAL_PACKET_BYTES)
