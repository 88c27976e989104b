"""Figures under the user's own Matplotlib settings, and files that fail."""

import io
import json

import matplotlib
import matplotlib.style
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import transfer
from tests.processes import python

UNUSUAL = {
    "text.usetex": True,
    "figure.dpi": 30,
    "font.family": "No Such Font",
    "font.sans-serif": ["DejaVu Serif"],
    "font.size": 20,
    "axes.grid": True,
    "xtick.major.size": 12,
    "image.origin": "lower",
    "image.cmap": "gray",
    "path.sketch": (1, 100, 2),
    "savefig.bbox": "tight",
    "savefig.transparent": True,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}
LONG = [
    "spectrum --w 2 --plot a.pdf",
    "growth --w 2 --steps 3 --seed 1 --picture a.svg",
    "static --w 2 --plot a.png",
    "landscape --w 4 --plot a.png",
    "rates --w 4 --trajectories 2000 --seed 1 --plot a.png",
    "sweep --w 2 --t 0.3 0.4 --ratio 5/4 3/2 --workers 1 --plot a.png",
    "retina --rings 3 --trajectories 2 --seed 1 --plot a.png",
    "retina --rings 3 --trajectories 2 --seed 1 --picture a.gif",
]


def assert_same_in_any_style(draw):
    plain = draw()
    with matplotlib.style.context(["dark_background", UNUSUAL]):
        before = dict(dict.items(matplotlib.rcParams))
        is_same = draw() == plain
        assert is_same
        assert dict(dict.items(matplotlib.rcParams)) == before


@pytest.mark.parametrize(
    "line",
    [
        "growth --w 2 --steps 3 --trajectories 2 --seed 1 --plot a.svg",
        "growth --w 2 --steps 3 --trajectories 2 --seed 1 --picture a.gif",
        *(pytest.param(line, marks=pytest.mark.long) for line in LONG),
    ],
)
def test_a_command_draws_the_same_in_any_style(run, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)

    def draw():
        assert run(f"transfer.{line}").status == 0
        return (tmp_path / line.split()[-1]).read_bytes()

    assert_same_in_any_style(draw)


@pytest.mark.parametrize("shape", ["flat", pytest.param("round", marks=pytest.mark.long)])
def test_a_returned_figure_is_shown_and_saved_the_same_in_any_style(shape):
    def draw():
        if shape == "flat":
            figure = transfer.mosaic_figure([[0, 1], [3, 2]], title="a")
        else:
            grown = transfer.grow_retina(transfer.Model(), rings=3, trajectories=1, seed=1)
            figure = transfer.retina_figure(grown.retinas[0], title="a")
        shown, _ = FigureCanvasAgg(figure).print_to_buffer()
        figure.savefig(saved := io.BytesIO(), format="png")
        return shown, saved.getvalue()

    assert_same_in_any_style(draw)


def test_uv_cones_show_on_dark_axes():
    with matplotlib.style.context("dark_background"):
        axes = Figure().subplots()
        transfer.draw_mosaic(axes, np.ones((2, 2), int))
    assert axes.get_facecolor() == (1, 1, 1, 1)


@pytest.mark.long
def test_a_faulty_matplotlibrc_is_not_mentioned(tmp_path):
    (tmp_path / "matplotlibrc").write_text("font.family: No Such Font\nno.such.key: 1\n")
    words = ["-m", "transfer.spectrum", "--w", "2", "--plot", "a.png", "--quiet"]
    result = python(*words, cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")


def test_a_figure_that_fails_loses_no_other_file(run, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("no ink")

    monkeypatch.setattr(Figure, "savefig", fail)
    monkeypatch.chdir(tmp_path)
    files = "--picture a.png --cones b.csv --plot c.png --output d.json"
    result = run(f"transfer.growth --w 2 --steps 1 --trajectories 2 {files}")
    assert result.status == 1
    assert result.err.count("RuntimeError: no ink\n") == result.err.count("\n") == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["b.csv", "d.json"]
    assert json.loads((tmp_path / "d.json").read_bytes())["curve"]
