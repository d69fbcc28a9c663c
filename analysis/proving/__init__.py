"""Decides truthfulness for all bids, from a function's own code.

The function is run on symbolic bids that stand at some point (`symbolic`, `arrays`, `stand_ins`).
The comparisons that it makes mark out a path: a region of bids on which its allocation is constant
and its payments are linear (`run`, `paths`). A solver supplies a point outside all known paths
until there is none, and is asked for a violation within them (`solver`, `queries`).
"""

from importlib.util import find_spec

from ...mechanisms.errors import InputError


def require_solver() -> None:
    """Say what to install, if z3 is missing."""
    if find_spec("z3") is None:
        raise InputError(
            'a proof needs the solver z3. Install the extra "prove", or run: pip install z3-solver'
        )
