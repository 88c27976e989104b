"""Results as pandas tables."""

import csv
import io
import math
import sys

import pandas
import pytest

import perturbation
import transfer

MODEL = transfer.Model()
SAMPLE = {"trajectories": 500, "seed": 1}
RESULTS = {
    "transfer.spectrum --w 4": lambda: transfer.leading_modes(MODEL, w=4),
    "transfer.matrix --w 2": lambda: transfer.transition_matrix(MODEL, w=2),
    "transfer.landscape --w 4": lambda: transfer.zero_temperature_landscape(MODEL, w=4),
    "transfer.growth --w 2 --steps 200": lambda: transfer.growth_curves(MODEL, w=2, steps=200),
    "transfer.rates --w 4 --trajectories 500 --seed 1": (
        lambda: transfer.decay_rates(MODEL, w=4, **SAMPLE)
    ),
    "transfer.retina --rings 3 --trajectories 500 --seed 1": (
        lambda: transfer.grow_retina(MODEL, rings=3, **SAMPLE)
    ),
    "transfer.static --w 4": lambda: transfer.static_lattice(MODEL, w=4),
    "transfer.sweep --w 3 4 --workers 1": lambda: transfer.parameter_sweep(MODEL, w=[3, 4]),
    "perturbation.series --w 4 --order 2": (
        lambda: perturbation.eigenvalue_series(MODEL, w=4, order=2)
    ),
}


@pytest.mark.parametrize("line", RESULTS)
def test_a_frame_has_the_columns_and_the_numbers_of_the_csv(run, line):
    frame = RESULTS[line]().to_dataframe()
    text = run(line, "--format", "csv").out
    saved = pandas.read_csv(io.StringIO(text))
    rows = list(csv.DictReader(io.StringIO(text)))
    assert (list(frame), len(frame)) == (list(saved), len(saved))
    for name in saved.dropna(axis="columns", how="all").select_dtypes("number"):
        if f"{name}_value" not in saved:  # an exact fraction stays text, even if it is whole
            assert frame[name].dtype.kind in "if", name
            finite = [value if math.isfinite(value) else "" for value in frame[name]]
            assert finite == [row[name] and float(row[name]) for row in rows], name


def test_missing_numbers_are_floats_and_a_name_is_not_escaped():
    frame = transfer.parameter_sweep(transfer.Model(name="=1+1"), w=3).to_dataframe()
    assert (frame.lambda5.dtype, frame.lambda5.isna().all()) == (float, True)
    assert (frame.model[0], frame.ratio[0], frame.ratio_value[0]) == ("=1+1", "3/2", 1.5)


def test_a_model_and_one_series_have_frames_too():
    bonds = MODEL.to_dataframe().set_index(["first", "second"])
    assert (len(bonds), bonds.horizontal_value["B", "RG"]) == (36, 1.5)
    series = perturbation.eigenvalue_series(MODEL, w=4, order=2)
    whole, part = series.to_dataframe(), series["lambda5"].to_dataframe()
    assert list(part.re_value) == list(whole.re_value[whole.label == "lambda5"])


def test_without_pandas_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"cone-mosaic\[pandas\]"):
        MODEL.to_dataframe()
