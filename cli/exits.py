"""How the process ends. Python and Typer exit with 1 on any failure, but here 1 is a verdict.

This starts on the standard library alone, so that it also covers a failed import.
"""

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress

VIOLATION, BAD_INPUT, FAILED = 1, 2, 3
#: As a shell reports SIGINT and SIGPIPE.
INTERRUPTED, PIPE_CLOSED = 130, 141


def failure_code(error: BaseException) -> int:
    """The code for an exception that no command expected. A crash gets its traceback."""
    cause: BaseException | None = error
    while cause:  # Typer, Rich and compiled code each raise something else in these two's place
        if isinstance(cause, KeyboardInterrupt):
            return INTERRUPTED
        if isinstance(cause, BrokenPipeError):
            return PIPE_CLOSED
        cause = cause.__context__
    with suppress(Exception):  # there may be no memory, or no standard error
        traceback.print_exception(error)
        what = "ran out of memory" if isinstance(error, MemoryError) else "crashed, as shown above"
        print(f"error: the command {what}.", file=sys.stderr)
    return FAILED


@contextmanager
def results_apart() -> Iterator[None]:
    """Give `sys.stdout` a descriptor of its own, and send descriptor 1 to standard error.

    That is never undone, since C libraries flush their output as late as the process's end.
    """
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:  # closed by the caller, so the next file would take it
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
            setattr(sys, name, os.fdopen(descriptor, "w" if descriptor else "r"))
    if sys.__stdout__ not in (sys.stdout, None):  # a Python caller is collecting the results
        yield
        return
    sys.stdout.flush()
    results = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors)
    os.dup2(2, 1)
    with results, redirect_stdout(results):
        yield
