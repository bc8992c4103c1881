import io
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from protocol.fk_file import Ending, FkError, FkReader, FkWriter, FrameInfo

seeded = settings(derandomize=True, deadline=None, max_examples=100)


def written(frames, finish=True, names=("progressive", "0123456789ab")):
    file = io.BytesIO()
    writer = FkWriter(file, *names)
    for frame in frames:
        writer.append(*frame)
    if finish:
        writer.finish()
    return file.getvalue()


def read(data):
    return FkReader(io.BytesIO(data), "clip.fk")


def steady(count, length=5):
    return [(FrameInfo(3000 * i, (640, 480), 12, min(i, 1)), bytes([i % 256]) * length) for i in range(count)]


@st.composite
def recordings(draw):
    frames, ticks = [], draw(st.integers(0, 2**50))
    for index in range(draw(st.integers(0, 12))):
        ticks += draw(st.sampled_from([0, 3000, 3003, 10**7]))
        distance = draw(st.integers(0, index))
        k = draw(st.integers(0 if distance else 1, 300))
        size = draw(st.sampled_from([(16, 16), (1081, 1920)]))
        frames.append((FrameInfo(ticks, size, k, distance), draw(st.binary(max_size=200)) if k else b""))
    return frames


@seeded
@given(recordings(), st.tuples(*[st.text("0123abcXYZ-", max_size=20)] * 2))
def test_what_is_written_is_read(frames, names):
    reader = read(written(frames, names=names))
    assert ((reader.codec, reader.model_id), list(reader), reader.ending) == (names, frames, Ending.WHOLE)


def test_the_example_in_the_specification():
    frames = [
        (FrameInfo(0, (320, 240), 12, 0), b"\xaa\xbb"),
        (FrameInfo(9000, (320, 240), 12, 1), b"\xcc"),
        (FrameInfo(18000, (320, 240), 12, 1), b"\xdd"),
        (FrameInfo(27000, (320, 240), 0, 1), b""),
    ]
    assert written(frames, names=("mjpeg", "")) == bytes.fromhex(
        "89464b 01 0a 6d6a706567 00  08 64 c002 f001 aabb  06 63 a846 01 cc  05 dd  04 00  02 c79c4d1a"
    )


@pytest.mark.parametrize(("length", "most_bytes"), [(5, 1.1), (300, 2.2), (9000, 5.6)])
def test_overhead_is_a_few_bytes_a_frame(length, most_bytes):
    assert len(written([], finish=False)) == 23
    assert (len(written(steady(402, length))) - len(written(steady(2, length)))) / 400 - length <= most_bytes


def test_a_file_cut_anywhere_opens_up_to_its_last_whole_frame():
    frames = steady(70)
    whole = written(frames)
    ends = [frame.offset + frame.length for frame in read(whole).frames]
    for length in range(len(written([], finish=False)), len(whole)):
        reader = read(whole[:length])
        assert reader.ending is Ending.CUT
        assert list(reader) == frames[: sum(end <= length for end in ends)]


def test_damage_costs_only_the_frames_since_the_last_checksum():
    frames = steady(200)
    data = bytearray(written(frames))
    data[read(data).frames[150].offset] ^= 1
    reader = read(data)
    assert (reader.ending, list(reader)) == (Ending.DAMAGED, frames[:128])


@pytest.mark.parametrize("tail", [b"\0", b"\x05a"])
def test_nothing_may_follow_the_end(tail):
    reader = read(written(steady(3)) + tail)
    assert (reader.ending, len(reader.frames)) == (Ending.DAMAGED, 3)


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data))
        data[at : at + rng.randint(0, 3)] = rng.choice([rng.randbytes(rng.randint(0, 3)), b"\xff" * 12])
    return bytes(data)


def test_no_mutation_passes_for_whole_or_raises_anything_but_its_own_error():
    rng, whole, endings = random.Random(1), written(steady(20)), set()
    for data in {mutated(whole, rng) for _ in range(3000)} - {whole}:
        try:
            endings.add(read(data).ending)
        except FkError:
            endings.add("refused")
    assert endings == {Ending.CUT, Ending.DAMAGED, "refused"}


@pytest.mark.parametrize(
    ("data", "words"),
    [(b"", "cut short"), (b"\x89PNG\r\n", "not a .fk file"), (b"\x89FK\x02", "version 2; upgrade")],
)
def test_other_files_are_refused(data, words):
    with pytest.raises(FkError, match=words):
        read(data)


@pytest.mark.parametrize(
    "second",
    [FrameInfo(99, (16, 16), 1, 0), FrameInfo(200, (16, 16), 1, 2), FrameInfo(200, (16, 16), 0, 0)],
    ids=["back in time", "reference before the file", "repeat of nothing"],
)
def test_the_writer_refuses_what_could_not_be_read(second):
    with pytest.raises(FkError, match="frame 1"):
        written([(FrameInfo(100, (16, 16), 1, 0), b"a"), (second, b"")])
