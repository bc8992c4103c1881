"""Tests run as the command does: on a busy machine, BLAS's spinning threads would slow them tenfold."""

from firstk.cli.process import tune_process

tune_process()
