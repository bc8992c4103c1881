"""Code arrays into a .fk file, and read them back.

python examples/code_a_file.py fade.fk
"""

import sys

import numpy as np

import firstk

path = sys.argv[1]
pictures = [np.full((240, 320, 3), grey, np.uint8) for grey in (40, 120, 200)]
print(firstk.encode(pictures, path, fps=5, quality=80))

for frame in firstk.decode(path):
    print(f"{frame.time_s} s: grey {frame.bgr.mean():.0f}")
