"""How often the table reader warns about, or refuses, a table of ordinary values.

python benchmarks/table_warnings.py [--tables N]
"""

import argparse
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.random import Generator

from burnlab.mechanisms import InputError
from burnlab.mechanisms.arrays import Floats
from burnlab.scenarios import TableWarning, read_table

SHAPES = [(2, 2), (3, 3), (2, 3), (3, 2), (4, 3), (5, 4), (10, 5), (30, 8)]


def one_valuable_item(rng: Generator, n: int, m: int) -> Floats:
    values = rng.integers(0, 11, (n, m)).astype(float)
    values[:, rng.integers(m)] = np.rint(10 ** rng.uniform(2, 6) * rng.uniform(0.5, 1.5, n))
    return values


KINDS: dict[str, Callable[[Generator, int, int], Floats]] = {
    "uniform": lambda rng, n, m: rng.random((n, m)).round(3),
    "whole, 0 to 100": lambda rng, n, m: rng.integers(0, 101, (n, m)) * 1.0,
    "lognormal": lambda rng, n, m: np.rint(rng.lognormal(2, 1.5, (n, m))),
    "whole, 0 to 9": lambda rng, n, m: rng.integers(0, 10, (n, m)) * 1.0,
    "whole, 0 to 3": lambda rng, n, m: rng.integers(0, 4, (n, m)) * 1.0,
    "ratings, 1 to 5": lambda rng, n, m: rng.integers(1, 6, (n, m)) * 1.0,
    "100 points": lambda rng, n, m: rng.multinomial(100, rng.dirichlet([0.5] * m, n)) * 1.0,
    "one valuable item": one_valuable_item,
}


def outcome(values: Floats, named: bool, file: Path) -> str:
    """Whether a CSV file of these values is "quiet", "warned" about or "refused"."""
    rows = [[f"{value:.10g}" for value in row] for row in values]
    rows.insert(0, [f"thing{j}" for j in range(values.shape[1])])
    if named:
        rows = [[f"p{i}" if i else "name", *row] for i, row in enumerate(rows)]
    file.write_text("\n".join(map(",".join, rows)))
    try:
        with warnings.catch_warnings(action="ignore", category=TableWarning):
            return "warned" if read_table(file).warnings else "quiet"
    except InputError:
        return "refused"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=250, help="of each kind and shape")
    tables, rng, total = parser.parse_args().tables, np.random.default_rng(0), Counter[str]()
    print(f"Warned/refused of {tables}. Every other table has a column of names.")
    print(" " * 18, *(f"{n}x{m}".rjust(6) for n, m in SHAPES))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "values.csv")
        for kind, draw in KINDS.items():
            counts = [
                Counter(outcome(draw(rng, n, m), k % 2 == 0, file) for k in range(tables))
                for n, m in SHAPES
            ]
            print(kind.ljust(18), *(f"{c['warned']}/{c['refused']}".rjust(6) for c in counts))
            total += sum(counts, Counter())
    print(f"Of {total.total():,}: {total['warned']} warned and {total['refused']} refused.")


if __name__ == "__main__":
    main()
