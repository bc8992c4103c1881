"""Does quality pump on a steady link? The real codec and gate on the virtual clock, against no gate at all.

    .venv/bin/python -m benchmarks.steadiness ../shared/data/clips/foreman.mp4

A clip's own changes move its quality too, so each link is set beside the fixed quality of the same mean.
"""

import argparse
from itertools import islice

import numpy as np

from codec_lab.measures.quality import ms_ssim_db
from edge_sender.sources import open_source
from firstk.simulation.flow import Camera, Flow
from firstk.simulation.world import World
from frame_codecs.interface import Quality
from frame_codecs.registry import load_codec
from netem_profiles.load import load_link

LINKS = (
    "rate 100kbit delay 30ms",
    "rate 300kbit delay 30ms",
    "rate 700kbit delay 60ms jitter 15ms loss 0.2%",
)
SIZE, FPS, DURATION_S, SETTLING_FRAMES = (352, 288), 15, 10, 45
CODEC = load_codec()
DECODER = CODEC.decoder()


def score_db(picture, state):
    return ms_ssim_db(picture.to_bgr(), DECODER.render(state).to_bgr())


class ScoredFlow(Flow):
    def __init__(self, world, pictures):
        super().__init__(
            world, Camera(FPS, picture=lambda number: pictures[number % len(pictures)], codec=CODEC)
        )
        self.scores_db = []

    def decode(self, frame, now):
        super().decode(frame, now)
        number = round(self.record.sent[frame.id].captured_at * FPS)
        if frame.k and number >= SETTLING_FRAMES:
            self.scores_db.append(score_db(self.camera.picture(number), self.states[frame.id]))


def gated_db(pictures, link):
    world = World(load_link(link))
    flow = ScoredFlow(world, pictures)
    world.run([flow], DURATION_S)
    return flow.scores_db


def fixed_db(pictures, level):
    encoder, state, scores_db = CODEC.encoder(), None, []
    for picture in pictures:
        coded = encoder.encode(picture, Quality(level), state)
        state = coded.state_after(len(coded.channel_ends))
        scores_db.append(score_db(picture, state))
    return scores_db


def level_like(pictures, mean_db):
    levels, sample = (10, 30, 50, 70, 90), pictures[SETTLING_FRAMES::30]
    means_db = [np.mean([fixed_db([picture], level) for picture in sample]) for level in levels]
    return float(np.interp(mean_db, means_db, levels))


def in_words(scores_db):
    p50, p95, worst = np.percentile(np.abs(np.diff(scores_db)), [50, 95, 100])
    return f"{np.mean(scores_db):.1f} dB; steps {p50:.1f}, {p95:.1f}, {worst:.1f} dB"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clip")
    source = open_source(parser.parse_args().clip, SIZE, FPS)
    pictures = [frame.picture for frame in islice(source.frames(), FPS * DURATION_S)]
    print("| Link | Gated: mean; median, p95 and worst step between frames | Fixed quality |\n|---|---|---|")
    for link in LINKS:
        gated = gated_db(pictures, link)
        fixed = fixed_db(pictures[SETTLING_FRAMES - FPS :], level_like(pictures, np.mean(gated)))[FPS:]
        print(f"| `{link}` | {in_words(gated)} | {in_words(fixed)} |", flush=True)


if __name__ == "__main__":
    main()
