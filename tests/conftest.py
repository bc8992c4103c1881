"""Sets up the process that runs the tests."""

import signal

from firstk.cli.process import tune_process

# Tests run as the command does: on a busy machine, BLAS's spinning threads would slow them tenfold.
tune_process()

# A script's background job ignores SIGINT. Child processes would inherit that, and tests could not interrupt
# them. A handler that does nothing has the same effect here, and is not inherited.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, lambda *_: None)
