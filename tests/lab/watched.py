"""`python watched.py LOG ARGUMENTS...` is `burnlab ARGUMENTS...`, with the network cut off.

Each attempt to reach or look up another socket is written to LOG, and then fails. This hook is the
first, so it hears of an attempt even if the product's own would have stopped it.
"""

import signal
import sys
from pathlib import Path

LOG = Path(sys.argv.pop(1))
LOOK_UPS = ("getaddrinfo", "gethostbyname", "gethostbyaddr", "getnameinfo")


def watch(event, arguments):
    name = event.removeprefix("socket.")
    if name in LOOK_UPS or (name in ("connect", "sendto", "sendmsg") and arguments[1]):
        with LOG.open("a", encoding="utf-8") as log:
            print(event, arguments, file=log)
        raise OSError("the test allows no network")


sys.addaudithook(watch)
# A shell starts a job in the background with Ctrl-C ignored, and its children inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

from burnlab.cli import main  # noqa: E402

main()
