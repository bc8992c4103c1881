"""One camera, its sender and its receiver, joined through a world's link, with a record of what happened."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from edge_sender.cpu.adapter import CpuAdapter
from edge_sender.cpu.restriction import TIME_SHARES
from edge_sender.cpu.usage import FrameTiming
from edge_sender.gating.ladder import Prefer
from edge_sender.plan import Plan, SentFrame
from edge_sender.sender import Sender
from firstk.simulation.codec import SyntheticCodec, plain_picture
from firstk.simulation.world import World
from frame_codecs.interface import Codec, CodedFrame, State
from frame_codecs.picture import Picture
from netem_profiles.link import IP_UDP_HEADER_BYTES
from protocol.packets import wire_bytes
from protocol.received import ReceivedFrame
from protocol.receiver import Receiver

# The receiver's clock is this far ahead, as nothing may depend on the two agreeing.
CLOCK_OFFSET_S = 1234.5


@dataclass(frozen=True)
class Camera:
    fps: float = 15.0
    starts_at: float = 0.0
    # Gives each frame by its number.
    picture: Callable[[int], Picture] = lambda number: plain_picture(number % 256)
    codec: Codec = field(default_factory=SyntheticCodec)
    # Encoding takes from the first of these to the second.
    encode_s: tuple[float, float] = (0.01, 0.02)
    # It takes this much longer for each pixel at full effort. The function is given the time.
    encode_s_per_px: Callable[[float], float] = lambda now: 0.0


@dataclass
class Record:
    captures: list[float] = field(default_factory=list)
    sent: dict[int, SentFrame] = field(default_factory=dict)
    # Each with the time that it came.
    received: list[tuple[float, ReceivedFrame]] = field(default_factory=list)
    # The time and the wire bytes of each packet: as sent, as delivered, and of feedback as sent.
    departures: list[tuple[float, int]] = field(default_factory=list)
    deliveries: list[tuple[float, int]] = field(default_factory=list)
    feedback: list[tuple[float, int]] = field(default_factory=list)

    @property
    def shown(self) -> list[tuple[float, float]]:
        """When each frame was captured, and when it came."""
        return [(self.sent[frame.id].captured_at, at) for at, frame in self.received]


class Flow:
    def __init__(self, world: World, camera: Camera | None = None, sender: Sender | None = None) -> None:
        self.camera = camera or Camera()
        self.sender = sender or Sender(self.camera.starts_at)
        self.receiver = Receiver(self.camera.codec.channel_count)
        self.record = Record()
        self.cpu = CpuAdapter(Prefer.MOTION)
        self.states: dict[int, State] = {}
        self._world = world
        self._random = random.Random(self.camera.starts_at)
        self._taken = 0
        self._encoder, self._decoder = self.camera.codec.encoder(), self.camera.codec.decoder()
        self._encoding: tuple[Plan, CodedFrame] | None = None
        self._encoded_at = math.inf

    @property
    def wake_at(self) -> float:
        receiver_at = self.receiver.wake_at - CLOCK_OFFSET_S
        return min(self._capture_at, self._encoded_at, self.sender.wake_at, receiver_at)

    def wake(self, now: float) -> None:
        if self._encoding and self._encoded_at <= now:
            self.send(*self._encoding, now)
            self._encoding, self._encoded_at = None, math.inf
        if self._capture_at <= now:
            self.record.captures.append(self._capture_at)
        if not self._encoding and self._taken < len(self.record.captures):
            self._take_newest(now)
        self._flush_sender(now)
        self._flush_receiver(now)

    def send(self, plan: Plan, coded: CodedFrame, now: float) -> SentFrame | None:
        if sent := self.sender.send(plan, coded, now):
            self.record.sent[sent.id] = sent
        return sent

    def decode(self, frame: ReceivedFrame, now: float) -> None:
        reference = None if frame.reference_id is None else self.states[frame.reference_id]
        state = (
            reference if frame.repeats else self._decoder.parse(frame.data, frame.k, frame.size, reference)
        )
        self.states = {id: kept for id, kept in (self.states | {frame.id: state}).items() if id in frame.keep}
        self.record.received.append((now, frame))

    @property
    def _capture_at(self) -> float:
        return self.camera.starts_at + len(self.record.captures) / self.camera.fps

    def _take_newest(self, now: float) -> None:
        self._taken = len(self.record.captures)
        picture = self.camera.picture(self._taken - 1)
        if plan := self.sender.plan(self.record.captures[-1], picture.size, now, self.cpu.restriction):
            self._encoding = plan, plan.encode(self._encoder, picture)
            area_px = math.prod(plan.size)
            encode_s = self._random.uniform(*self.camera.encode_s)
            encode_s += self.camera.encode_s_per_px(now) * area_px * TIME_SHARES[plan.effort]
            self._encoded_at = now + encode_s
            timing = FrameTiming(1 / self.camera.fps, 0.0, encode_s, area_px)
            self.cpu.on_frame_encoded(timing, picture.size, self._encoded_at)

    def _flush_sender(self, now: float) -> None:
        for message in self.sender.packets(now):
            cost = wire_bytes(len(message))
            self.record.departures.append((now, cost))
            self._world.up.send(partial(self._deliver, message), cost - IP_UDP_HEADER_BYTES, now)

    def _flush_receiver(self, now: float) -> None:
        for frame in self.receiver.frames(now + CLOCK_OFFSET_S):
            self.decode(frame, now)
        if message := self.receiver.feedback(now + CLOCK_OFFSET_S):
            cost = wire_bytes(len(message))
            self.record.feedback.append((now, cost))
            self._world.down.send(partial(self._answer, message), cost - IP_UDP_HEADER_BYTES, now)

    def _deliver(self, message: bytes, now: float) -> None:
        self.record.deliveries.append((now, wire_bytes(len(message))))
        self.receiver.receive(message, now + CLOCK_OFFSET_S)
        self._flush_receiver(now)

    def _answer(self, message: bytes, now: float) -> None:
        self.sender.receive(message, now)
        self._flush_sender(now)
