import numpy as np
import pytest

from frame_codecs.progressive.bundle import SHIPPED, read_bundle
from frame_codecs.progressive.values import CLASSES, MEAN_SCALE, Sparse, ValueReader, ValueWriter, tokens_of
from frame_codecs.range_coding import RangeWriter, distribution

TABLES = read_bundle(SHIPPED).tables


def random_band(rng):
    count = rng.integers(1, 4000)
    classes = (rng.integers(CLASSES, size=count) * (rng.random(count) < rng.random() ** 3)).astype(np.uint8)
    sizes = rng.geometric(1 / (1 + TABLES.means[classes] / MEAN_SCALE)) - 1
    sizes[rng.integers(count, size=rng.integers(3))] = rng.integers(2**18)
    return (sizes * rng.choice([-1, 1], count)).astype(np.int32), classes


def test_tokens():
    sizes = np.array([0, 1, 7, 8, 15, 16, 2**21, 2**22 - 1], np.int32)

    assert tokens_of(sizes).tolist() == [0, 1, 7, 8, 8, 9, 26, 26]


@pytest.mark.parametrize("seed", range(40))
def test_each_marked_prefix_gives_its_numbers_back(seed):
    rng, writer = np.random.default_rng(seed), ValueWriter(TABLES)
    bands = [random_band(rng) for _ in range(4)]
    for values, classes in bands:
        writer.put_values(Sparse(np.flatnonzero(values), values[values != 0]), classes)
        writer.put_alike(values[:9])
        writer.mark()
    data, ends = writer.finish()

    for count, end in enumerate(ends, 1):
        reader = ValueReader(data[:end], TABLES)
        for values, classes in bands[:count]:
            places, found = reader.get_values(classes)
            assert places.tolist() == np.flatnonzero(values).tolist()
            assert found.tolist() == values[places].tolist()
            assert reader.get_alike(len(values[:9])).tolist() == values[:9].tolist()


def test_a_cut_wastes_about_a_byte():
    rng, writer = np.random.default_rng(0), RangeWriter()
    for _ in range(200):
        writer.put_number(int(rng.integers(2**20)), 2**20)
        writer.mark()

    waste_bytes = np.array(writer.finish()[1]) - 2.5 * np.arange(1, 201)

    assert 0 < waste_bytes.mean() < 1.2


def test_the_range_coder_is_the_one_that_the_specification_describes():
    """In unbounded integers, with none of the library's code."""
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
