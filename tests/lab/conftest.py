import pytest

#: A name that is markup in HTML, and code in a Vue template.
MARKUP = "<img src=x onerror=document.title=1> {{7*6}}"


@pytest.fixture(scope="session")
def own(tmp_path_factory):
    """A scenario with the user's own table and mechanism, and names full of markup."""
    folder = tmp_path_factory.mktemp("own")
    (folder / "values.csv").write_text(f"name,{MARKUP}\nAnn,10\nBo,6\n")
    (folder / "mine.py").write_text("""
import numpy as np

def pay_your_bid(bids):
    if len(bids) > 2:
        raise ValueError("<b>too many</b>")
    won = np.arange(len(bids)) == bids[:, 0].argmax()
    return won[:, None] * 1.0, won * bids[:, 0]
""")
    (folder / "own.toml").write_text(f"""
replications = 2
mechanisms = ["vcg", {{ name = "mine.py:pay_your_bid", label = "{MARKUP}" }}]
[[bidders]]
name = "{MARKUP}"
count = 2
prior = {{ kind = "table", file = "values.csv" }}
""")
    return folder / "own.toml"


@pytest.fixture
def markup():
    return MARKUP
