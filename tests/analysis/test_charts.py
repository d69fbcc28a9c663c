"""A user's Matplotlib settings have no say in a report."""

import matplotlib

from burnlab.scenarios import draw_report, load_scenario, run_scenario

MATPLOTLIBRC = """
text.usetex: True
font.family: No Such Font
font.size: 31
axes.prop_cycle: cycler(color="rg") + cycler(linestyle=["--", ":"])
axes.formatter.use_mathtext: True
axes.titlecolor: white
figure.autolayout: True
figure.dpi: 17
legend.facecolor: black
lines.marker: x
path.sketch: (1, 100, 2)
savefig.bbox: tight
savefig.facecolor: black
savefig.format: pgf
svg.fonttype: path
svg.image_inline: False
"""


def test_a_matplotlibrc_changes_nothing_and_is_left_in_force(tmp_path):
    run_scenario(load_scenario("first-look", {"rounds": 2}), tmp_path / "out")
    plain = (tmp_path / "out/report.html").read_bytes()
    assert b"image/svg" in plain
    (tmp_path / "matplotlibrc").write_text(MATPLOTLIBRC)
    with matplotlib.rc_context(fname=tmp_path / "matplotlibrc"):
        same = draw_report(tmp_path / "out").read_bytes() == plain
        assert matplotlib.rcParams["font.size"] == 31
    assert same
