import pytest

from burnlab.analysis.report.prose import percent


@pytest.mark.parametrize(
    ("share", "text"), [(0.476, "47.6%"), (0.00034, "0.034%"), (4e-11, "0.0%"), (-4e-11, "0.0%")]
)
def test_a_share_shows_no_rounding_error(share, text):
    assert percent(share) == text
