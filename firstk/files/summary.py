"""What a .fk file holds, found without decoding it."""

from dataclasses import dataclass
from fractions import Fraction

from edge_sender.sources.capture import DEFAULT_FPS
from firstk.files.decoding import count_frames
from protocol.fk_file import TICKS_PER_S, Ending, FkReader


@dataclass(frozen=True)
class Summary:
    frames: int
    # Of the largest frame, if the size changes.
    width: int
    height: int
    codec: str
    model_id: str
    # Of the whole file.
    bytes: int
    duration_s: float
    fps: float
    kbps: float
    bits_per_pixel: float
    mean_k: float
    predicted_frames: int
    ending: Ending

    def __str__(self) -> str:
        rate = f"{self.kbps:,.1f} kbit/s" if self.frames > 1 else f"{self.bits_per_pixel:.3f} bits a pixel"
        return f"{count_frames(self.frames)} of {self.width}x{self.height} in {self.bytes:,} bytes ({rate})"


def largest_size(reader: FkReader) -> tuple[int, int]:
    return max((frame.info.size for frame in reader.frames), key=lambda size: size[0] * size[1])


def mean_fps(reader: FkReader) -> Fraction:
    span = reader.frames[-1].info.ticks - reader.frames[0].info.ticks
    if not span:
        return Fraction(DEFAULT_FPS)
    # Up to 1001, so that the NTSC rates come out exact. A time lapse is tidied by its interval instead.
    fps = Fraction(TICKS_PER_S * (len(reader.frames) - 1), span)
    return fps.limit_denominator(1001) if fps >= 1 else 1 / (1 / fps).limit_denominator(1001)


def summarise(reader: FkReader) -> Summary:
    infos = [frame.info for frame in reader.frames]
    fps = float(mean_fps(reader))
    duration_s, bits = len(infos) / fps, 8 * reader.size_bytes
    ks = [info.k for info in infos if info.k]
    width, height = largest_size(reader)
    return Summary(
        frames=len(infos),
        width=width,
        height=height,
        codec=reader.codec,
        model_id=reader.model_id,
        bytes=reader.size_bytes,
        duration_s=round(duration_s, 3),
        fps=round(fps, 3),
        kbps=round(bits / duration_s / 1000, 2),
        bits_per_pixel=round(bits / sum(info.size[0] * info.size[1] for info in infos), 5),
        mean_k=round(sum(ks) / len(ks), 2),
        predicted_frames=sum(info.reference_distance > 0 for info in infos),
        ending=reader.ending,
    )
