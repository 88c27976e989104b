"""Users' paths, and the files that are replaced."""

import os
import signal
from pathlib import Path

import matplotlib.figure  # noqa: F401  Loaded later, it would put its settings in the mock home.
import pytest

import transfer
from tests.processes import python
from transfer._io import _files
from transfer.model._arguments import user_path

as_root = pytest.mark.skipif(os.name != "posix" or os.geteuid(), reason="gives files away")


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty home folder. Nothing may appear in the working folder."""
    for name in ("home", "work"):
        (tmp_path / name).mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "work")
    yield tmp_path / "home"
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    "line",
    [
        "sweep --w 2 --workers 1 --store=~/made",
        "spectrum --w 2 --checkpoint=~/made",
        "spectrum --w 2 --output=~/made.json",
        "spectrum --w 2 --vectors=~/made.npz",
    ],
)
def test_a_command_writes_to_the_home_folder(run, home, line):
    assert run(f"transfer.{line}").status == 0
    assert [path.stem for path in home.iterdir()] == ["made"]


def test_a_command_reads_from_the_home_folder(run, refused, home):
    (home / "model.json").write_text(transfer.example_models()["unequal"].read_text("utf-8"))
    assert run("transfer.growth --w 2 --method sample --model=~/model.json --output=~/g.npz").out
    assert run("transfer.growth --load=~/g.npz").status == 0
    clash = refused("transfer.spectrum --w 2 --model=~/model.json --output", home / "model.json")
    assert "would replace the model" in clash


def test_the_library_knows_the_home_folder(home):
    model = transfer.Model()
    growth = transfer.growth_curves(model, w=2, t=0.4, method="sample", trajectories=2, keep="all")
    transfer.save_trajectories("~/a.npz", growth)
    transfer.save_picture("~/b.png", transfer.load_trajectories(Path("~/a.npz")).mosaics[0])
    transfer.leading_modes(model, w=2, t=0.4, checkpoint="~/c")
    transfer.parameter_sweep(model, w=[2], t=[0.4], workers=1, store="~/d")
    (home / "e").write_bytes(transfer.example_models()["unequal"].read_bytes())
    assert transfer.read_model("~/e").pool == transfer.read_model("unequal").pool
    assert sorted(path.stem for path in home.iterdir()) == list("abcde")


def test_a_tilde_that_means_no_home_is_kept(home):
    for name in ("./~/points", "~no such user.json", "a/~/b"):
        assert user_path(user_path(name)).absolute() == Path.cwd() / name


@pytest.mark.parametrize("path", [None, 3, "a\0b"])
def test_what_is_no_path_is_refused(path):
    with pytest.raises(transfer.InputError, match="`store` must be the path"):
        user_path(path, "store")


def test_a_long_name_is_refused_before_the_work(refused, tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "exists", os.path.exists)  # as from Python 3.14, it hides any error
    assert "can't write" in refused("transfer.spectrum --w 2 --output", tmp_path / f"{0:300}.csv")


@pytest.fixture
def theirs(tmp_path):
    path = tmp_path / "theirs.json"
    path.write_text("old")
    os.chown(path, 1234, 5678)
    path.chmod(0o660)
    os.utime(path, (0, 0))
    return path


@as_root
def test_a_replaced_file_keeps_its_owner_group_and_mode(run, theirs):
    assert run("transfer.spectrum --w 2 --output", theirs).status == 0
    status = theirs.stat()
    assert (status.st_uid, status.st_gid, status.st_mode & 0o777) == (1234, 5678, 0o660)
    assert status.st_mtime > 0
    assert theirs.read_text("utf-8").startswith("{")


@as_root
def test_a_file_whose_owner_would_change_is_refused(refused, theirs, monkeypatch):
    def forbidden(*_):
        raise PermissionError

    monkeypatch.setattr(os, "chown", forbidden)  # as for any user but root
    assert "another user" in refused("transfer.spectrum --w 2 --output", theirs)
    assert [path.read_text() for path in theirs.parent.iterdir()] == ["old"]


def test_writing_leaves_no_signal_handler(tmp_path):
    before = [signal.getsignal(number) for number in signal.Signals]
    with _files.atomic_write(tmp_path / "file"):
        pass
    assert [signal.getsignal(number) for number in signal.Signals] == before


def test_a_rerun_removes_what_a_killed_write_left_but_not_a_write_under_way(tmp_path):
    killed = (
        "import os, pathlib; from transfer._io._files import atomic_write as write\n"
        "with write(pathlib.Path('a')), write(pathlib.Path('b')): os._exit(9)"
    )
    assert python("-c", killed, cwd=tmp_path).returncode == 9
    assert len(list(tmp_path.glob(".*.part"))) == 2
    with _files.atomic_write(tmp_path / "a") as slow:
        with _files.atomic_write(tmp_path / "a"):
            pass
        slow.write(b"last")
    assert (tmp_path / "a").read_bytes() == b"last"
    assert len(list(tmp_path.glob(".*.part"))) == 1  # that of b
