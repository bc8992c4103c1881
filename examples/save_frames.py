"""Save a stream's next five frames, one a second, with the boxes that its models found.

python examples/save_frames.py http://127.0.0.1:8080 porch
"""

import os
import sys
from itertools import islice

import cv2

import firstk

server, name = sys.argv[1:]

with firstk.watch_frames(server, name, token=os.environ.get("FIRSTK_TOKEN"), fps=1) as frames:
    for number, frame in enumerate(islice(frames, 5)):
        for report in frame.reports:
            for found in report.detections:
                cv2.rectangle(frame.bgr, [round(side) for side in found.box], (0, 255, 0), 2)
        cv2.imwrite(f"{name}-{number}.png", frame.bgr)
        print(f"{name}-{number}.png has {frame.k} of {frame.channel_count} channels")
