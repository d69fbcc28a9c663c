"""An adapter for second_price.sh, which stands for a program in any other language."""

import atexit
import subprocess
from functools import cache
from pathlib import Path

SCRIPT = Path(__file__).with_name("second_price.sh")


@cache
def _program(version):
    """Started on first use and kept running, as an audit asks some 60,000 times."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    program = subprocess.Popen(["sh", SCRIPT, version], **pipes)
    atexit.register(program.communicate)
    return program


def _ask(program, bids):
    print(*(round(100 * bid) for bid in bids[:, 0]), file=program.stdin, flush=True)
    winner, cents = map(int, program.stdout.readline().split())
    return {winner: 1}, {winner: cents / 100}


def second_price(bids):
    """Truthful: the highest bid wins, and pays the second highest."""
    return _ask(_program("sound"), bids)


def forgetful(bids):
    """Faulty: the price is the highest bid that came before the winner's."""
    return _ask(_program("faulty"), bids)
