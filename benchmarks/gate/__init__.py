"""The table of docs/gate.md."""

import os

# As the firstk command sets them, before numpy and OpenCV load.
for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
    os.environ.setdefault(_variable, "1")
