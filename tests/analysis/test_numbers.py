import pytest

from burnlab.analysis.report.numbers import percent, with_margin


@pytest.mark.parametrize(
    ("share", "text"),
    [(0.476, "47.6%"), (0.00034, "0.034%"), (-0.00034, "-0.034%"), (5e-7, "5e-05%")],
)
def test_a_real_share_is_never_shown_as_zero(share, text):
    assert percent(share) == text


@pytest.mark.parametrize("noise", [0.0, -0.0, 4e-11, -4e-11])
def test_a_share_shows_no_rounding_error(noise):
    assert percent(noise) == "0.0%"


@pytest.mark.parametrize(
    ("value", "margin", "text"),
    [
        (0.00034, 0.00002, "0.034% ± 0.002%"),
        (-4e-11, 0.012, "0.0% ± 1.2%"),
        (5e-7, 2e-7, "5e-05% ± 2e-05%"),
    ],
)
def test_a_small_share_has_its_margin_in_percent(value, margin, text):
    row = {"x": value, "x_low": value - margin, "x_high": value + margin}
    assert with_margin(row, "x", percent) == text
