"""Describe the public interface as lists of words, so that two versions can be compared."""

import argparse
import contextlib
import csv
import importlib
import inspect
import io
import json
from pathlib import Path
from unittest import mock

import numpy as np

import perturbation
import transfer

PACKAGES = (transfer, perturbation)

# Between them, these give every key of every command. A last word in .npz is a file to write,
# and one in .csv is a recorded file to read.
LINES = (
    "transfer.spectrum --w 4 --weights --vectors modes.npz",
    "transfer.spectrum --w 4 --t 0.2 --method truncated",
    "transfer.matrix --w 2 --output matrix.npz",
    "transfer.matrix --w 2 --momentum 1 --cutoff 1e-6 --output block.npz",
    "transfer.matrix --w 4 --entry F E",
    "transfer.landscape --w 4",
    "transfer.growth --w 4 --steps 3",
    "transfer.growth --w 4 --steps 3 --method sample --trajectories 8 --seed 1 --output run.npz",
    "transfer.rates --w 4 --t 0.4 --trajectories 2000 --seed 1",
    "transfer.static --w 4 --mosaic A B",
    "transfer.sweep --w 4 --workers 1",
    "transfer.spectrum --w 16 --t 0.2 --method scaling --widest 8",
    "transfer.retina --rings 4 --trajectories 2 --seed 1 --output retina.npz",
    "transfer.nucleation --t 0.3 --widest 8 --trajectories 200 --seed 1",
    "transfer.fit 0.2.0/retina.csv --free cue --mutant 0.2.0/mosaic.csv",
    "perturbation.series --w 4 --order 2 --eigenvectors",
    "perturbation.toy",
    "perturbation.toy --set p1=1/2 p2=1/4 a=0.001 b=0.02 a_prime=0 b_prime=0 c=0 d=0",
    "perturbation.appendix",
)
COMMANDS = tuple(dict.fromkeys(line.split()[0] for line in LINES))


def names():
    return {package.__name__: sorted(package.__all__) for package in PACKAGES}


def exported():
    """Each public object, by its full name."""
    return {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in PACKAGES
        for name in package.__all__
    }


def signature(function):
    """The arguments as in a `def`, with "*" before those that must be given by keyword."""
    words = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        default = "<function>" if inspect.isfunction(parameter.default) else repr(parameter.default)
        words.append(parameter.name + f"={default}" * (parameter.default is not parameter.empty))
    return words


def signatures():
    """Of the functions, the constructors, the methods, and each command's `main`."""
    found = {f"{name}.main": importlib.import_module(name).main for name in COMMANDS}
    for name, value in exported().items():
        if inspect.isfunction(value):
            found[name] = value
        elif inspect.isclass(value) and not issubclass(value, Exception):
            methods = inspect.getmembers(value, lambda each: inspect.isroutine(each) and _own(each))
            found[name] = value
            found |= {f"{name}.{key}": each for key, each in methods if not key.startswith("_")}
    return {name: signature(function) for name, function in found.items()}


def bases():
    """What an `except` clause may name to catch each error or warning."""
    return {
        name: [base.__name__ for base in value.__mro__[1:-2]]
        for name, value in exported().items()
        if inspect.isclass(value) and issubclass(value, Exception)
    }


def attributes():
    """Of a result of each kind, and of all that it holds.

    An object is listed by the way to it, as in `Model.symmetry`, and by its public class.
    """
    model = transfer.Model()
    results = {
        "leading_modes()": transfer.leading_modes(model, w=4),
        "transition_matrix()": transfer.transition_matrix(model, w=2),
        "sector_operator()": transfer.sector_operator(
            model, w=2, t=0.4, sector=model.symmetry.symmetric_sector
        ),
        "zero_temperature_landscape()": transfer.zero_temperature_landscape(model, w=4),
        "growth_curves()": transfer.growth_curves(model, w=4, steps=3),
        "decay_rates()": transfer.decay_rates(model, w=4, trajectories=2000, seed=1),
        "static_lattice()": transfer.static_lattice(model, w=4),
        "parameter_sweep()": transfer.parameter_sweep(model, w=4),
        "rate_per_site()": transfer.rate_per_site(model, 0.2, widest=8),
        "grow_retina()": transfer.grow_retina(model, rings=3, trajectories=1, keep=1, seed=1),
        "fit_mosaics()": transfer.fit_mosaics(
            Path(__file__).parent / "0.2.0/mosaic.csv", free="cue"
        ),
        "eigenvalue_series()": perturbation.eigenvalue_series(model, w=4, order=2),
        "toy_model()": perturbation.toy_model(),
    }
    public = {value: name.split(".")[1] for name, value in exported().items() if callable(value)}
    found = {name: _members(kind) for kind, name in public.items() if inspect.isclass(kind)}
    seen = set()

    def visit(way, value):
        if isinstance(value, dict | list | tuple) and not _own(type(value)):
            for item in value.values() if isinstance(value, dict) else value:
                visit(way, item)
        elif _own(type(value)):
            held = {name for name in getattr(value, "__dict__", ()) if not name.startswith("_")}
            found[way] = _members(type(value)) | held
            if (owner := public.get(type(value), way)) not in seen:
                seen.add(owner)
                found[owner] = found[way]
                for name in sorted(name for name in found[way] if not name.startswith("_")):
                    visit(f"{owner}.{name}", getattr(value, name))

    for way, result in results.items():
        visit(way, result)
    return {way: sorted(members) for way, members in found.items() if members}


def _own(value):
    return str(getattr(value, "__module__", "")).split(".")[0] in ("transfer", "perturbation")


def _members(kind):
    protocols = ("__contains__", "__enter__", "__getitem__", "__iter__", "__len__")
    members = {*getattr(kind, "__dataclass_fields__", ())}
    members.update(name for base in kind.__mro__ if _own(base) for name in vars(base))
    return {name for name in members if not name.startswith("_") or name in protocols}


def flags(command):
    """Each flag, and again with its default if it has one."""
    actions, add = [], argparse.ArgumentParser.add_argument

    def recorded(*names, **options):
        actions.append(add(*names, **options))
        return actions[-1]

    with mock.patch.object(argparse.ArgumentParser, "add_argument", recorded):
        _run([command, "--help"])
    words = []
    for action in actions:
        has_default = action.nargs != 0 and action.default not in (None, [])
        for flag in action.option_strings:
            words += [flag, f"{flag}={action.default}"] if has_default else [flag]
    return words


def outputs(line, folder):
    """The JSON keys, the CSV columns and the .npz arrays that a command line gives."""
    places = {".npz": folder, ".csv": Path(__file__).parent}  # to write, and to read
    words = [
        str(Path(places.get(word[-4:], ""), word)) if word[-4:] in places else word
        for word in line.split()
    ]
    if "--output" in words:
        printed, table = (_run([*words, "--format", form]) for form in ("json", "csv"))
    else:
        path = Path(folder, "table.csv")
        printed = _run([*words, "--format", "json", "--output", str(path)])
        table = path.read_text(encoding="utf-8")
    result = json.loads(printed)
    # Which other packages are listed depends on what the process has imported.
    result["provenance"]["versions"] = {
        "cone-mosaic": result["provenance"]["versions"]["cone-mosaic"]
    }
    found = {}
    _add_keys(result, "json", found)
    found["csv"] = next(csv.reader(io.StringIO(table)))
    if line.endswith(".npz"):
        with np.load(words[-1]) as arrays:
            found["npz"] = [f"{name}:{array.ndim}d" for name, array in arrays.items()]
    return {way: list(keys) for way, keys in found.items()}


def _add_keys(value, way, found):
    if isinstance(value, list):
        for item in value:
            _add_keys(item, f"{way}[]", found)
    elif isinstance(value, dict):
        for key, item in value.items():
            found.setdefault(way, {})[key] = None
            _add_keys(item, f"{way}.{key}", found)


def _run(words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = importlib.import_module(words[0]).main(words[1:])
    assert status == 0, words
    return printed.getvalue()
