"""VCM from the command line, with the real detector: into a file, and over WebRTC."""

import json

import cv2
import pytest

import firstk
from tests import needs
from tests.frame_codecs.vision.models import campus, yolox
from tests.ingest_server.rig import pixels
from tests.media import succeed
from tests.waiting import until


def people(source, min_score):
    options = "--model", yolox(), "--label", "person", "--min-score", min_score, "--json"
    lines = map(json.loads, succeed("detect", source, *options).splitlines())
    return [[each["box"] for each in line["detections"]] for line in lines]


@pytest.mark.parametrize("manner", [[], ["--intra"]])
def test_a_folder_of_unrelated_pictures_is_detected_as_it_was(manner, tmp_path):
    (folder := tmp_path / "pictures").mkdir()
    bgr = campus()[0].to_bgr()
    for index, part in enumerate([bgr[100:400, 150:600], bgr[130:430, 318:768], bgr[150:381, 201:350]]):
        cv2.imwrite(folder / f"{index}.png", part)
    coded = tmp_path / "coded.fk"

    succeed("encode", folder, coded, "--codec", "vcm", "--model", yolox(), "--quality", 75, *manner)

    assert firstk.info(coded).predicted_frames == 0
    for before, after in zip(people(folder, 0.7), people(coded, 0.5), strict=True):
        assert before
        assert all(pytest.approx(box, abs=6) in after for box in before)


async def test_a_server_with_no_model_shows_and_records_it(start, http, tmp_path):
    url = await (await start("serve", "--port", 0, "--record")).url()
    clip = needs.shared("data/clips/indoor_people.mp4")
    options = "--size", "256x144", "--codec", "vcm", "--model", yolox(), "--tool", "temporal=2"
    await start("send", clip, "--to", url, "--name", "hall", *options)

    async def recorded():
        response = await http.get(f"{url}/api/streams/hall/snapshot.jpg")
        files = list(tmp_path.glob("firstk-data/**/*.fk"))
        return (
            response.ok
            and files
            and firstk.info(files[0]).predicted_frames > 5
            and (await response.read(), files[0])
        )

    snapshot, recording = await until(recorded)

    first = cv2.resize(cv2.VideoCapture(clip).read()[1], (256, 144), interpolation=cv2.INTER_AREA)
    assert cv2.PSNR(pixels(snapshot), first) > 17
    assert firstk.info(recording).codec == "vcm"
    assert cv2.PSNR(next(firstk.decode(recording)).bgr, first) > 17
