import numpy as np
import pytest

from frame_codecs.interface import DamagedFrameError
from frame_codecs.range_coding import RangeReader, RangeWriter, distribution
from tests.frame_codecs.progressive.reference import range_decoder


def random_batch(rng):
    weights = rng.integers(1000, size=rng.choice([2, 27, 33, 255])) ** rng.integers(1, 3)
    weights[0] += 1
    count = rng.integers(300)
    limits = rng.choice([1, 2, 3, 256, 999, 2**24], count).astype(np.int32)
    numbers = np.where(rng.random(count) < 0.3, limits - 1, rng.integers(limits)).astype(np.int32)
    return weights, rng.integers(len(weights), size=count).astype(np.int32), numbers, limits


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("coder", [range_decoder, None], ids=["reference", "native"])
def test_each_marked_prefix_gives_its_symbols_back(seed, coder):
    rng, writer = np.random.default_rng(seed), RangeWriter()
    batches = [random_batch(rng) for _ in range(4)]
    for weights, symbols, numbers, limits in batches:
        writer.put(symbols, distribution(weights))
        writer.put_uniform(numbers, limits)
        writer.mark()
    data, ends = writer.finish()

    reader_type, cdf_of = (coder.RangeReader, coder.distribution) if coder else (RangeReader, distribution)
    for count, end in enumerate(ends, 1):
        reader = reader_type(data[:end])
        for weights, symbols, numbers, limits in batches[:count]:
            assert reader.get(len(symbols), cdf_of(weights)).tolist() == symbols.tolist()
            assert reader.get_uniform(limits).tolist() == numbers.tolist()


def test_a_cut_wastes_about_a_byte():
    rng, writer = np.random.default_rng(0), RangeWriter()
    for _ in range(200):
        writer.put_number(int(rng.integers(2**20)), 2**20)
        writer.mark()

    waste_bytes = np.array(writer.finish()[1]) - 2.5 * np.arange(1, 201)

    assert 0 < waste_bytes.mean() < 1.2


def test_the_range_coder_is_the_one_that_the_specification_describes():
    """In unbounded integers, so that no carry is needed."""
    rng, weights = np.random.default_rng(0), np.array([900, 0, 70, 29, 1])
    frequencies = [int(weight) * (2**24 - 5) // 1000 + 1 for weight in weights]
    frequencies[0] += 2**24 - sum(frequencies)
    writer, lower, width, bits = RangeWriter(), 0, 2**64 - 1, 64
    for symbol, limit in zip(
        rng.integers(5, size=300).tolist(), rng.integers(2, 999, 300).tolist(), strict=True
    ):
        number = int(rng.choice([0, limit // 2, limit - 1]))
        writer.put(symbol, distribution(weights))
        writer.put_number(number, limit)
        each = 2**24 // limit
        for start, frequency in (
            (sum(frequencies[:symbol]), frequencies[symbol]),
            (number * each, each if number < limit - 1 else 2**24 - number * each),
        ):
            lower, width = lower + (width >> 24) * start, (width >> 24) * frequency
            if width < 2**32:
                lower, width, bits = lower << 32, width << 32, bits + 32
    writer.mark()
    data, (end,) = writer.finish()

    assert lower <= int.from_bytes(data[:end].ljust(bits // 8, b"\xff")) < lower + width


def test_bytes_that_no_writer_makes_are_damage():
    with pytest.raises(DamagedFrameError):
        RangeReader(b"\xff" * 8).get_number(5)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda writer: writer.put_number(5, 5),
        lambda writer: writer.put_number(-1, 5),
        lambda writer: writer.put_number(0, 2**24 + 1),
        lambda writer: writer.put(3, distribution(np.ones(3, int))),
        lambda writer: writer.put(0, np.array([0, 0, 2**24], np.uint32)),
        lambda writer: writer.put_uniform(np.zeros(3, np.int32), np.full(2, 9, np.int32)),
    ],
)
def test_a_symbol_that_cannot_be_coded_is_refused(misuse):
    with pytest.raises(ValueError, match="is not valid"):
        misuse(RangeWriter())
