"""The figures of docs/nqe.md. It needs ../shared and torch, and takes a few minutes.

.venv/bin/python -m benchmarks.nqe [--only kodak|cifar] [--pictures FOLDER]
"""

import argparse
import time
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from codec_lab.measures.quality import ms_ssim, psnr_db
from codec_lab.nqe.export import read_compressor
from codec_lab.nqe.labelled import read_labelled
from codec_lab.nqe.purenet_graph import purenet_graph
from frame_codecs.graph import Graph
from frame_codecs.interface import Quality
from frame_codecs.nqe.bundle import SHIPPED_COMPRESSOR
from frame_codecs.nqe.classifier import Classifier
from frame_codecs.nqe.topology import PATCH_PX, cost_of
from frame_codecs.picture import Picture
from frame_codecs.registry import load_codec

DATA = Path(__file__).resolve().parents[2] / "shared/data"
SIZE = WIDTH, HEIGHT = 640, 480
FRAME_BYTES = WIDTH * HEIGHT // 32


def as_vga(bgr):
    """As in the paper: cropped to 4:3, then scaled by Lanczos. Upright pictures are laid down first."""
    bgr = np.rot90(bgr) if bgr.shape[0] > bgr.shape[1] else bgr
    margin = (bgr.shape[1] - bgr.shape[0] * WIDTH // HEIGHT) // 2
    return cv2.resize(bgr[:, margin:-margin].copy(), SIZE, interpolation=cv2.INTER_LANCZOS4)


def edge_ratio(bgr):
    """The mean step across the patches' edges over that across their middles. Near 1, no edge shows."""
    steps = [np.abs(np.diff(bgr.astype(float), axis=axis)).mean((1 - axis, 2)) for axis in (0, 1)]
    edges, middles = (
        np.concatenate([each[at - 1 :: PATCH_PX] for each in steps]).mean()
        for at in (PATCH_PX, PATCH_PX // 2)
    )
    return edges / middles


def scores(source, decoded):
    return ms_ssim(source, decoded), psnr_db(source, decoded), edge_ratio(decoded)


def at_the_same_rate(source, code, levels):
    """Scores between those of the two levels whose sizes lie either side of NQE's, and the nearer picture."""
    points = []
    for level in levels:
        points.append(code(source, level))
        if points[-1][0] >= FRAME_BYTES:
            break
    sizes, pictures = zip(*points[-2:], strict=True)
    measured = np.array([scores(source, picture) for picture in pictures])
    nearer = pictures[np.abs(np.subtract(sizes, FRAME_BYTES)).argmin()]
    return [np.interp(FRAME_BYTES, sizes, column) for column in measured.T], nearer


def jpeg(source, quality, optimised):
    options = [cv2.IMWRITE_JPEG_QUALITY, quality, cv2.IMWRITE_JPEG_OPTIMIZE, optimised]
    data = cv2.imencode(".jpg", source, options)[1]
    return len(data), cv2.imdecode(data, cv2.IMREAD_COLOR)


def progressive(codec, decoder, source, level):
    frame = codec.encoder().encode(Picture.from_bgr(source), Quality(level))
    return len(frame.data), decoder.render(frame.state_after(len(frame.channel_ends))).to_bgr()


def timed(times_ms, work, *arguments):
    started_s = time.process_time()
    result = work(*arguments)
    times_ms.append(1000 * (time.process_time() - started_s))
    return result


def kodak(pictures_folder):
    nqe, ours = load_codec("nqe"), load_codec("progressive")
    encoder, decoder = nqe.encoder(), nqe.decoder()
    alone = Graph(purenet_graph(read_compressor(SHIPPED_COMPRESSOR).decoder, 256, refined=False))
    peers = {
        "JPEG": (partial(jpeg, optimised=0), range(1, 60)),
        "JPEG with optimised tables": (partial(jpeg, optimised=1), range(1, 60)),
        "progressive": (partial(progressive, ours, ours.decoder()), range(0, 100, 5)),
    }
    rows, encode_ms, decode_ms = {}, [], []
    for path in sorted(each for each in (DATA / "kodak").iterdir() if cv2.haveImageReader(str(each))):
        source = as_vga(cv2.imread(str(path)))
        frame = timed(encode_ms, encoder.encode, Picture.from_bgr(source), Quality(100))
        pictures = {"PURENET": timed(decode_ms, decoder.render, frame.state_after(8)).to_bgr()}
        pictures["Each patch alone"] = Picture.from_bgr(alone(codes=frame.state_after(8).signs())[0]).to_bgr()
        pictures |= {f"PURENET, k = {k}": decoder.render(frame.state_after(k)).to_bgr() for k in (6, 4, 2, 1)}
        results = {name: (scores(source, picture), picture) for name, picture in pictures.items()}
        results |= {name: at_the_same_rate(source, *peer) for name, peer in peers.items()}
        for name, (figures, picture) in results.items():
            rows.setdefault(name, []).append(figures)
            if pictures_folder:
                pictures_folder.mkdir(parents=True, exist_ok=True)
                cv2.imwrite(str(pictures_folder / f"{path.stem} {name}.png"), picture)
    print("| | MS-SSIM | PSNR | Edge ratio |\n|---|---|---|---|")
    for name, figures in rows.items():
        print("| {} | {:.4f} | {:.2f} dB | {:.2f} |".format(name, *np.mean(figures, 0)))
    print(
        f"Median CPU time: {np.median(encode_ms):.0f} ms to encode, {np.median(decode_ms):.0f} ms to decode"
    )


def cifar():
    classifier, test = Classifier(), read_labelled(DATA / "cifar10", "test")
    labels = np.array(test.labels)[test.classes]
    direct = [classifier.verdict(code.tobytes()).label for code in classifier.model.encode(test.patches)]
    pictures = np.ascontiguousarray(test.patches.transpose(0, 2, 3, 1))
    as_frames = [classifier.classify(Picture.from_bgr(bgr)).label for bgr in pictures]
    print(
        f"Of {len(labels)}: {np.mean(labels == direct):.2%}, and {np.mean(labels == as_frames):.2%} as frames"
    )
    print(cost_of(classifier.model.weights.layers))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=("kodak", "cifar"))
    parser.add_argument("--pictures", type=Path, metavar="FOLDER", help="save every decoded picture here")
    given = parser.parse_args()
    cv2.setNumThreads(1)
    if given.only != "cifar":
        kodak(given.pictures)
    if given.only != "kodak":
        cifar()


if __name__ == "__main__":
    main()
