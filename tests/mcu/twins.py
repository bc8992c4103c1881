"""A running firmware and the Python encoder side by side. Every frame of the one must equal the other's."""

import select
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from edge_sender.sources.board.framing import Unframer, framed
from edge_sender.sources.board.messages import Answer, Request
from frame_codecs.interface import CodecOptions, Quality
from frame_codecs.progressive.bundle import SHIPPED, Model
from frame_codecs.progressive.encoding.lean import write_lean
from frame_codecs.progressive.encoding.writing import write_intra
from frame_codecs.progressive.layout import CHANNELS, REPEAT
from frame_codecs.progressive.state import FrameFormat
from frame_codecs.registry import load_codec
from tests.mcu.firmware import write_camera
from tests.waiting import PATIENCE_S

NO_BUDGET = 2**32 - 1


class Cost(NamedTuple):
    instructions: int
    stack_bytes: int


class Twins:
    def __init__(self, firmware):
        self._firmware, bundle = firmware, firmware.model
        self._model = Model(bundle or SHIPPED)
        self._default, self._lean = (
            load_codec("progressive", CodecOptions(bundle, lean=lean)).encoder() for lean in (False, True)
        )
        self._unframer, self._arrivals = Unframer(), []
        # The Python encoder's frames, by id.
        self.frames = {}
        # Of the last frame, on an emulated board.
        self.cost = None

    def __enter__(self):
        self._folder = TemporaryDirectory()
        write_camera(Path(self._folder.name), [])
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self._process = subprocess.Popen(self._firmware.command(), cwd=self._folder.name, bufsize=0, **pipes)
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()
        self._folder.cleanup()

    def code(self, picture, level=0, *, budget_bytes=NO_BUDGET, aim_bytes=0, keep=False, reference=(0, 0)):
        """The firmware's answer, once it is seen to be the first channels of the Python encoder's frame."""
        write_camera(Path(self._folder.name), [picture])
        request = Request(len(self.frames) + 1, budget_bytes, aim_bytes, level, keep, *reference)
        answer = Answer.parse(self.exchange(framed(request.pack())))
        if self._firmware.target.cpu:
            self.cost = self._read_cost()
        assert (answer.id, answer.model_id, answer.size) == (request.id, self._model.id, picture.size)
        self.frames[answer.id] = None
        if not (k := len(answer.channel_ends)) or (aim_bytes and answer.data == REPEAT):
            return answer

        state = self.frames[reference[0]].state_after(reference[1]) if answer.predicted else None
        frame = self._in_python(picture, answer.data[1] if aim_bytes else level, state, answer.most_channels)
        assert answer.channel_ends == frame.channel_ends[:k], "the channels differ in length"
        assert answer.data == frame.first(k), "the bytes differ"
        self.frames[answer.id] = frame
        return answer

    def follow(self, picture, before, level=0, *, k=None, **how):
        """Predicts from the first k channels of an earlier answer, and keeps the frame."""
        k = min(k or CHANNELS, len(before.channel_ends))
        return self.code(picture, level, keep=True, reference=(before.id, k), **how)

    def exchange(self, data):
        """The first message that comes back."""
        self._process.stdin.write(data)
        while not self._arrivals:
            assert select.select([self._process.stdout], [], [], PATIENCE_S)[0], "the firmware hangs"
            data = self._process.stdout.read(65536)
            assert data, self._process.stderr.read().decode()
            self._arrivals += self._unframer.feed(data, 0)
        return self._arrivals.pop(0).message

    def _in_python(self, picture, level, state, most_channels):
        if most_channels == CHANNELS:
            encoder = self._default if state is None else self._lean
            return encoder.encode(picture, Quality((level - 40) / 2), state)
        frame_format = FrameFormat.of(self._model, picture.size)
        latent = frame_format.latent_of(picture)
        if state is None:
            return write_intra(frame_format, latent, level, most_channels)
        return write_lean(latent, state, level, most_channels)

    def _read_cost(self):
        while (line := self._process.stderr.readline()).startswith(b"qemu"):
            pass
        ticks, ticks_a_million, stack_bytes = (int(word, 16) for word in line.split())
        return Cost(round(ticks * 1e6 / ticks_a_million), stack_bytes)
