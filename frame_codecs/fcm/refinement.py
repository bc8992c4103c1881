"""A mean and a deviation that the camera measures, and that the server gives back to what it decoded."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from frame_codecs.range_coding import RangeReader, RangeWriter
from frame_codecs.vision.detections import Floats

# The deviation is sent as its logarithm, and the mean in deviations: each as one of this many numbers.
_NUMBERS = 256
_PER_OCTAVE, _PER_DEVIATION = 24, 64
# Where little arrived, stretching it to the full deviation would only magnify its errors.
MOST_GAIN = 1.2


@dataclass(frozen=True)
class Moments:
    mean_number: int
    deviation_number: int

    @classmethod
    def of(cls, values: Floats) -> Self:
        deviation_number = _nearest(_PER_OCTAVE * np.log2(values.std() + 1e-9))
        deviation = cls(0, deviation_number).deviation
        return cls(_nearest(_PER_DEVIATION * values.mean() / deviation), deviation_number)

    @property
    def deviation(self) -> float:
        return float(2 ** ((self.deviation_number - _NUMBERS // 2) / _PER_OCTAVE))

    @property
    def mean(self) -> float:
        return (self.mean_number - _NUMBERS // 2) / _PER_DEVIATION * self.deviation

    def given_to(self, values: Floats) -> Floats:
        """Equations 4 and 6 of the paper."""
        gain = self.deviation / max(float(values.std()), self.deviation / MOST_GAIN)
        return np.asarray((values - values.mean()) * gain + self.mean, np.float32)

    def write(self, writer: RangeWriter) -> None:
        writer.put_number(self.mean_number, _NUMBERS)
        writer.put_number(self.deviation_number, _NUMBERS)

    @classmethod
    def read(cls, reader: RangeReader) -> Self:
        return cls(reader.get_number(_NUMBERS), reader.get_number(_NUMBERS))


def _nearest(signed: float) -> int:
    return int(np.clip(np.round(np.nan_to_num(signed)) + _NUMBERS // 2, 0, _NUMBERS - 1))
