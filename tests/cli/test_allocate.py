from dataclasses import fields
from inspect import signature
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

from burnlab.cli.options import layout_of
from burnlab.scenarios import Layout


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


def test_a_theorems_surplus_is_told_from_the_samples(answer, burnlab):
    Path("twelve.csv").write_text("".join(f"{bid}\n" for bid in range(1, 13)))
    expected = answer("allocate twelve.csv --mechanism subset-vcg")["expected"]
    assert expected["by_theorem"]
    assert expected["surplus"] == approx(12 / sum(1 / k for k in range(1, 13)))
    assert expected["sampled_surplus"] == approx(expected["welfare"] - expected["burned"])
    assert expected["sampled_surplus"] != approx(expected["surplus"])
    assert "Expected (by theorem)" in burnlab("allocate twelve.csv --mechanism subset-vcg").stdout
    assert not answer("allocate two.csv --mechanism subset-vcg")["expected"]["by_theorem"]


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


def test_ariel(answer, real_data):
    command = "allocate --mechanism vcg --market matroid", real_data / "ariel_courses.json"
    assert answer(*command)["optimal_welfare"] == 22_955
    result = answer(*command, "--supply", 1)
    assert (result["optimal_welfare"], result["expected"]["surplus"]) == (5996, 1944)


STEPS = "--market divisible --columns bidder=bidder,price=pb,quantity=qb,supply=quotatot"


def test_swiss(answer, real_data):
    file = real_data / "swiss_quota_bids.csv"
    result = answer(f"allocate {STEPS} --where auction=29775 --mechanism vcg", file)
    assert result["optimal_welfare"] == approx(140_635_257, abs=0.01)
    assert result["expected"]["surplus"] == approx(16_886_787, abs=0.01)


def test_swiss_revenue_is_as_recorded(answer, real_data):
    file = real_data / "swiss_quota_bids.csv"
    francs = pd.read_csv(file).groupby("auction").pr.sum()
    for auction, paid in francs.iloc[::13].items():
        result = answer(f"allocate {STEPS} --where auction={auction} --mechanism first-price", file)
        assert abs(round(result["expected"]["burned"] - 100 * paid)) <= 10  # cents


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("", "--columns bidder=NAME,price=NAME,quantity=NAME,supply=NAME"),
        ("--market divisible --columns price=pb --columns quantity=qb", "--where auction=29775"),
    ],
)
def test_swiss_is_never_misread(burnlab, real_data, flags, advice):
    assert advice in burnlab(f"allocate {flags}", real_data / "swiss_quota_bids.csv", code=2).stderr


def test_every_field_of_a_layout_is_a_flag():
    assert set(signature(layout_of).parameters) == {field.name for field in fields(Layout)}


def test_xor_bids_are_not_taken_for_items(burnlab, answer):
    Path("xor.csv").write_text("bidder,bundle,value\nAnn,a+b,10\nBo,a,6\nCy,b,7\n")
    assert "--market bundles" in burnlab("allocate xor.csv", code=2).stderr
    assert answer("allocate xor.csv --market bundles")["optimal_welfare"] == 13
    assert answer("allocate xor.csv --long")["optimal_welfare"] == 23
    Path("courses.csv").write_text("name,C,C++\nAnn,1,2\n")
    assert answer("allocate courses.csv")["items"] == ["C", "C++"]


@pytest.mark.parametrize(
    ("line", "message"),
    [("mine.toml", "burnlab run"), ("pair.csv --mechanism bayesian-optimal", "identical units")],
)
def test_a_mix_up_is_named(burnlab, line, message):
    Path("pair.csv").write_text("name,a,b\nAnn,1,2\n")
    assert message in burnlab(f"allocate {line}", code=2).stderr
