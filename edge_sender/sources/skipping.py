"""Which packets to leave undecoded, so that a machine too slow for its source does not fall behind it."""

import math
import time
from collections.abc import Callable, Iterator

import av
from av.video.stream import VideoStream

from edge_sender.sources.capture import MAX_LAG_S, Playhead
from edge_sender.sources.timeline import Timeline

Packets = Iterator["av.Packet[VideoStream]"]
Clock = Callable[[], float]

# Reading a packet that is already waiting takes far less than this share of the time to decode one.
_DRAIN_SHARE = 0.2


def following_playhead(packets: Packets, timeline: Timeline, playhead: Playhead) -> Packets:
    """For a recording: once far behind, go on from the first key frame that is not."""
    skipping = False
    for packet in packets:
        time_s = timeline.foresee(packet.pts)
        is_late = time_s is not None and playhead() - time_s > MAX_LAG_S
        skipping = is_late or (skipping and not packet.is_keyframe)
        if not skipping:
            yield packet
        elif time_s is not None:
            timeline.skip_to(time_s)


def draining_independent(
    packets: Packets, clock: Clock = time.monotonic, on_drop: Callable[[], None] = lambda: None
) -> Packets:
    """For a camera whose frames each decode alone: drop those that piled up during the last one."""
    drained_at_s = 0.0
    for packet in packets:
        if (started_s := clock()) >= drained_at_s:
            yield packet
            now_s = clock()
            drained_at_s = now_s + _DRAIN_SHARE * (now_s - started_s)
        else:
            on_drop()


def draining_predicted(packets: Packets, clock: Clock = time.monotonic) -> Packets:
    """For any other camera: once far behind, drain the backlog and go on from the next key frame.

    The backlog is time spent decoding less time recorded, so neither clock drift nor the network adds to it.
    """
    backlog_s, skipping, newest_s = 0.0, False, -math.inf
    for packet in packets:
        time_s = None if packet.pts is None else float(packet.pts * packet.time_base)
        if time_s is None or abs(time_s - newest_s) > MAX_LAG_S:
            # No times, or a jump in them: nothing is known, so start afresh.
            backlog_s, newest_s = 0.0, -math.inf if time_s is None else time_s
        elif time_s > newest_s:
            backlog_s, newest_s = max(backlog_s - (time_s - newest_s), 0.0), time_s
        skipping = (backlog_s > 0 or not packet.is_keyframe) if skipping else backlog_s > MAX_LAG_S
        if not skipping:
            started_s = clock()
            yield packet
            backlog_s += clock() - started_s
