"""As in the command, BLAS keeps to one thread: its own would compete with the engine's and with other tests."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"
