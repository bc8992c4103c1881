"""Send what an OpenCV loop makes: here a video, with the time written on it.

python examples/send_frames.py clip.mp4 http://127.0.0.1:8080 porch
"""

import os
import sys
import time

import cv2

import firstk

video, server, name = sys.argv[1:]
capture = cv2.VideoCapture(video)
if not capture.isOpened():
    sys.exit(f"cannot open {video}")

with firstk.Sender(server, name, token=os.environ.get("FIRSTK_TOKEN")) as sender:
    while capture.grab():
        _, bgr = capture.retrieve()
        cv2.putText(bgr, time.strftime("%X"), (10, 30), cv2.FONT_HERSHEY_SIMPLEX, 1, (255, 255, 255), 2)
        sender.send(bgr)
        time.sleep(1 / capture.get(cv2.CAP_PROP_FPS))  # A camera would set the pace itself.
