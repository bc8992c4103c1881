"""Print a line for each object that comes into sight, until Ctrl-C.

python examples/print_arrivals.py http://127.0.0.1:8080 porch
"""

import os
import sys
from contextlib import suppress

import firstk

server, name = sys.argv[1:]
token = os.environ.get("FIRSTK_TOKEN")

with suppress(KeyboardInterrupt), firstk.watch_detections(server, name, token=token) as reports:
    for report in reports:
        for found in report.detections:
            if found.track in report.new_tracks:
                print(f"{found.label} #{found.track} at {found.box}, {found.score:.0%} sure", flush=True)
