"""The t that a model file may carry."""

import pytest

from transfer import InputError, Model, read_model
from transfer.model._file_text import model_file_text


@pytest.fixture
def fitted(tmp_path):
    path = tmp_path / "fitted.toml"
    path.write_text(model_file_text(Model(), t=0.35), encoding="utf-8")
    return path


@pytest.mark.parametrize("t", [None, 0, 1e-7, 1 / 3])
def test_it_is_read_back_and_is_no_part_of_the_model(tmp_path, t):
    (path := tmp_path / "m.toml").write_text(model_file_text(Model(), t=t), encoding="utf-8")
    model = read_model(path)
    assert (model.t, model, hash(model)) == (t, Model(), hash(Model()))


@pytest.mark.parametrize(
    "line",
    [
        "spectrum --w 2",
        "matrix --w 1",
        "matrix --w 1 --entry B U",
        "static --w 1",
        "growth --w 2 --steps 1 --trajectories 2",
        "retina --widths 2 --trajectories 2",
        "sweep --w 2 --workers 1",
        pytest.param("rates --w 4 --trajectories 2000 --seed 1", marks=pytest.mark.long),
        pytest.param("nucleation --widest 8 --trajectories 64 --seed 1", marks=pytest.mark.long),
    ],
)
def test_a_command_uses_it_unless_given_another(run_json, fitted, line):
    for words, t in (([], 0.35), (["-t", "0.4"], 0.4)):
        assert run_json(f"transfer.{line} --model", fitted, *words)["parameters"]["t"] in (t, [t])


@pytest.mark.parametrize("value", ["-1", "nan", "inf", "1e999", "true", '"warm"', "[0.3, 0.4]"])
def test_a_bad_one_is_refused(tmp_path, value):
    (path := tmp_path / "m.toml").write_text(f"t = {value}\n[couplings]\nBR = 1\n")
    with pytest.raises(InputError, match=r"m\.toml': .*\bt\b"):
        read_model(path)
