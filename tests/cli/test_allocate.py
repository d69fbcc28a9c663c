from pathlib import Path

import pytest
from pytest import approx  # noqa: PT013


def test_two_bids_under_vcg(answer):
    result = answer("allocate two.csv --mechanism vcg")
    assert (result["bidders"], result["items"]) == (["Ann", "Bo"], ["flat"])
    assert result["optimal_welfare"] == 4
    expected = {"exact": True, "welfare": 4, "burned": 1, "surplus": 3, "utilities": [3, 0]}
    assert expected.items() <= result["expected"].items()
    assert result["draw"] == {"allocation": [[1], [0]], "payments": [1, 0]}


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_copies_is_the_default_at_any_scale(answer, scale):
    rows = [(10, 6), (8, 7), (5, 1), (4, 4)]
    Path("u.csv").write_text("".join(f"{a * scale},{b * scale}\n" for a, b in rows))
    utilities = answer("allocate u.csv --param r=2")["expected"]["utilities"]
    assert [utility / scale for utility in utilities] == approx([4, 17 / 6, 13 / 12, 1])


def test_worthless_items_have_no_share(burnlab):
    Path("zero.csv").write_text("0,0\n0,0\n")
    output = burnlab("allocate zero.csv").stdout
    assert "Optimal welfare 0." in output
    assert "nan" not in output


def test_names_are_not_markup(burnlab):
    Path("names.csv").write_text("name,[/x]\n[bold]Ann,4\nBo,1\n")
    output = burnlab("allocate names.csv --mechanism vcg").stdout
    assert "[bold]Ann" in output
    assert "[/x]" in output


def test_household(answer, real_data):
    result = answer("allocate", real_data / "household.csv")
    assert (result["r"], result["optimal_welfare"]) == (23, 5000)
    assert result["expected"]["welfare"] == approx(1463.19112, abs=1e-5)
    assert result["expected"]["surplus"] == approx(313.44112, abs=1e-5)


def test_wpi(answer, real_data):
    files = real_data / "wpi_values.csv", "--supply", real_data / "wpi_seats.csv"
    result = answer("allocate --mechanism vcg", *files)
    assert (result["optimal_welfare"], result["expected"]["surplus"]) == (906.5, 502.5)
