from pathlib import Path

import pytest

FILES = {
    "nan.csv": "a,b\n1,2\n3,NaN\n",
    "negative.csv": "a,b\n1,2\n3,-1\n",
    "ragged.csv": "a,b\n1,2\n3\n",
    "broken.toml": "rounds = = 3\n",
    "misspelt.toml": "[[biders]]\ncount = 2\n",
}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("allocate nan.csv", "line 3"),
        ("allocate negative.csv", "line 3"),
        ("run ragged.csv", "line 3"),
        ("allocate absent.csv", "no such file"),
        ("allocate two.csv --mechanism vgc", "Choose from"),
        ("allocate two.csv --param r", "KEY=VALUE"),
        ("allocate two.csv --param r=1.5", "whole number"),
        ("allocate two.csv --param r=2 --param c=1", "not both"),
        ("allocate two.csv --mechanism vcg --param r=2", "unknown key 'r'"),
        ("allocate two.csv --supply -1", "supply"),
        ("allocate two.csv --supply 1.5", "supply"),
        ("allocate two.csv --supply nan", "supply"),
        ("allocate two.csv --supply absent.csv", "no such file"),
        ("allocate two.csv --seed -1", "seed"),
        ("allocate two.csv --decimal x", "decimal"),
        ("show frist-look", "Did you mean 'first-look'"),
        ("run frist-look", "Did you mean 'first-look'"),
        ("run broken.toml", "line 1"),
        ("run misspelt.toml", "Did you mean 'bidders'"),
        ("run two.csv --bidders 0", "bidders"),
        ("run two.csv --searchers 3", "searchers"),
        ("run two.csv --out two.csv", "cannot store"),
        ("run first-look --bidders 3", "--set"),
        ("run first-look --rounds 0", "rounds"),
        ("run first-look --param q=1", "unknown parameter"),
        ("run first-look --set bidders.0.prior.c=5", "from 1 to the number of items"),
        ("run first-look --set bidders.0.prior.c=0.5", "from 1 to the number of items"),
        ("run first-look --set bidders.7.count=1", "from 0 to 1"),
        ("run first-look --set rounds.x=1", "single value"),
        ("run first-look --set sweep.seed=3", "list of values"),
        ("run first-look --set format_version=2", "upgrade"),
        pytest.param("run " + "x" * 300, "xxx", id="a name too long for a file"),
    ],
)
def test_one_message_and_no_results(burnlab, line, words):
    for name, text in FILES.items():
        Path(name).write_text(text)
    result = burnlab(line, "--json", code=2)
    assert result.stdout == ""
    assert result.stderr.count("error: ") == 1
    assert words in result.stderr.partition("error: ")[2]
    assert not Path("results").exists()
