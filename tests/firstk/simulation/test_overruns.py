"""An encoder that guesses sizes badly is not one that can go no lower."""

from dataclasses import replace

from firstk.simulation.codec import SyntheticCodec, SyntheticEncoder
from firstk.simulation.flow import Camera
from firstk.simulation.score import simulate
from frame_codecs.interface import Budget
from netem_profiles.load import load_link


def test_overruns_on_a_good_link_do_not_keep_frames_large_once_it_falls(monkeypatch):
    exact = SyntheticEncoder.encode

    def loose(self, picture, target, reference=None):
        return replace(
            exact(self, picture, Budget(1.4 * target.size_bytes), reference), could_be_smaller=True
        )

    monkeypatch.setattr(SyntheticEncoder, "encode", loose)

    flow, _ = simulate(
        load_link("5s rate 500kbit delay 20ms; rate 60kbit"), 9, Camera(10, codec=SyntheticCodec())
    )

    after = [sent.coded_bytes for sent in flow.record.sent.values() if 7 < sent.captured_at < 9]
    assert len(after) >= 14
    assert max(after) < 1000
