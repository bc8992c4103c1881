"""What the sender asks of the encoder for one frame, and what it then did with it."""

from dataclasses import dataclass

from edge_sender.gating.protection import Protection
from edge_sender.gating.references import Choice
from edge_sender.scaling import scale_picture
from frame_codecs.interface import Budget, CodedFrame, Effort, Encoder
from frame_codecs.picture import Picture


@dataclass(frozen=True)
class Plan:
    captured_at: float
    size: tuple[int, int]
    budget_bytes: int
    predict_from: Choice | None
    protection: Protection
    # Whether a later frame may be predicted from this one.
    keeps: bool
    effort: Effort = Effort.FULL

    def encode(self, encoder: Encoder, picture: Picture) -> CodedFrame:
        """All the slow work. It touches nothing of the sender's, so it may run on another thread."""
        reference = self.predict_from.state() if self.predict_from else None
        return encoder.encode(
            scale_picture(picture, self.size), Budget(self.budget_bytes, self.effort), reference
        )


@dataclass(frozen=True)
class SentFrame:
    # As the receiver will know it. Ids start again with each connection.
    id: int
    captured_at: float
    size: tuple[int, int]
    # 0 if the frame only repeats its reference.
    k: int
    coded_bytes: int
    wire_bytes: int
    estimate_bps: float
