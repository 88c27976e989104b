"""What a release stored opens whole, and its finished work is not done again."""

import json
import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import transfer

HERE = Path(__file__).parent
REQUESTS = json.loads((HERE / "0.1.0/requests.json").read_text())  # the same for each release


@pytest.fixture(params=["0.1.0", "0.2.0"])
def release(request):
    return HERE / request.param


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def test_a_model_file_gives_the_same_model(release):
    model = transfer.read_model(release / "model.toml")
    assert model == transfer.Model(**read(release / "spectrum.json")["parameters"]["model"])
    assert (model.name, model.couplings["UG"]) == ("fewer UV cones", Fraction(7, 5))
    assert model.pool["U"] == Fraction(1, 5)


def test_a_saved_result_is_reproduced_from_its_parameters(release):
    saved = read(release / "spectrum.json")
    given = saved["parameters"]
    modes = transfer.leading_modes(transfer.Model(**given["model"]), w=given["w"], t=given["t"])
    for mode, old in zip(modes, saved["modes"], strict=True):
        assert (mode.label, mode.sector.momentum) == (old["label"], old["momentum"])
        assert abs(mode.value - complex(old["re"], old["im"])) <= mode.error + old["error"]


@pytest.mark.parametrize("method", REQUESTS["growths"])
def test_saved_trajectories_open_and_their_seed_grows_them_again(release, method):
    request, path = REQUESTS["growths"][method], release / f"{method}.npz"
    loaded = transfer.load_trajectories(path)
    grown = transfer.growth_curves(transfer.Model(), **request, method=method, keep="all")
    with np.load(path) as stored:
        assert np.array_equal(loaded.mosaics, stored["trajectories"])
    assert {name: getattr(loaded, name) for name in request} == request
    assert (loaded.model, loaded.method) == (transfer.Model(), method)
    assert np.array_equal(grown.mosaics, loaded.mosaics)
    assert loaded.radial == pytest.approx(grown.radial, abs=1e-15)


def test_every_stored_point_is_reused_with_its_values(release, tmp_path):
    store = shutil.copytree(release / "store", tmp_path / "store")
    stored = {
        (
            *(content["parameters"][name] for name in "wt"),
            content["parameters"]["couplings"]["BR"],
        ): content["point"]
        for content in map(read, store.iterdir())
    }
    for request in REQUESTS["sweeps"]:
        sweep = transfer.parameter_sweep(transfer.Model(), **request, store=store)
        assert sweep.reused == len(sweep)
        for point in sweep:
            old = stored.pop((point.w, point.t, str(point.ratio)))
            assert {name: getattr(point, name) for name in old} == old
    assert stored == {}


@pytest.mark.parametrize("name", ["mosaic.csv", "retina.csv", "retina.npz"])
def test_tables_of_cones_and_retinas_give_the_same_fit(name):
    fit = transfer.fit_mosaics(HERE / "0.2.0" / name)
    assert [fit.t, fit.log_likelihood] == pytest.approx(read(HERE / "0.2.0/fits.json")[name])


def resume(name, folder):
    request = REQUESTS["spectra"][name]["request"]
    return transfer.leading_modes(transfer.Model(), **request, checkpoint=folder)


@pytest.mark.parametrize("name", REQUESTS["spectra"])
def test_a_checkpoint_resumes_to_the_same_modes(release, name, tmp_path):
    folder = shutil.copytree(release / f"checkpoint_{name}", tmp_path / name)
    moduli = [abs(mode.value) for mode in resume(name, folder)]
    assert moduli == pytest.approx(REQUESTS["spectra"][name]["moduli"], abs=1e-12)
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("name", REQUESTS["spectra"])
def test_a_checkpoints_solved_sectors_are_not_solved_again(release, name, tmp_path):
    """Each stored eigenvalue but 1 is moved by 1e-10, which a new solve would undo."""
    folder = shutil.copytree(release / f"checkpoint_{name}", tmp_path / name)
    marked, wanted = set(), REQUESTS["spectra"][name]["request"].get("only")
    for path in folder.iterdir():
        with np.load(path) as stored:
            arrays = dict(stored)
        for key in {"units", "modes"} & set(arrays):  # of versions 1 and 2
            units = json.loads(str(arrays[key]))
            for mode in (mode for unit in units for mode in unit if mode["gap"]):
                mode["value"][0] += 1e-10
                if wanted is None or mode["label"] in wanted:
                    marked.add(complex(*mode["value"]))
            np.savez(path, **arrays | {key: json.dumps(units)})
    found = {mode.value for mode in resume(name, folder)}
    assert len(marked) >= 1
    assert marked <= found
