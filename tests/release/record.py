"""Record a release's interface, and the files that it writes, in a folder named for its version.

Run it once for each release, with that release on the path, and never edit what it wrote:

    PYTHONPATH=path/to/the/release python tests/release/record.py
"""

import contextlib
import json
import tempfile
from pathlib import Path

import interface
import numpy as np

import transfer
import transfer.growth
import transfer.retina
import transfer.spectrum

MODEL = """format_version = 1
name = "fewer UV cones"

[couplings]
BR = "3/2"
GU = 1.4
BU = 1
GR = 1

[pool]
B = 2
U = "3/2"
GR = 1
RG = 1
"R/G" = 1
"G/R" = 1
"""
SWEEPS = (
    {"w": [3, 4], "t": 0.4, "ratio": ["5/4", "3/2"]},
    {"w": 8, "t": 0.25, "method": "truncated"},
    {"w": 4, "t": 0.5, "method": "sample", "trajectories": 2000, "seed": 3},
)
GROWTHS = {
    "sample": {"w": 8, "start": "F", "steps": 6, "trajectories": 5, "seed": 1},
    "metropolis": {
        "w": 4,
        "start": "random",
        "steps": 3,
        "trajectories": 3,
        "sweeps": 20,
        "seed": 2,
    },
}
SPECTRA = {"leading": ({}, 2), "only": ({"only": ["lambda5", "lambda6"]}, 1)}


def interrupt(folder, request, solved):
    """Leave the checkpoint of a run that is stopped once this many sectors are solved."""

    def progress(stage, done, total):
        if sum(str(np.load(path)["modes"]) != "[]" for path in folder.glob("*.npz")) >= solved:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        transfer.leading_modes(transfer.Model(), **request, checkpoint=folder, progress=progress)


def write_json(path, content):
    """With each list on one line."""

    def text(value, indent):
        if not isinstance(value, dict) or not value:
            return json.dumps(value, ensure_ascii=False)
        rows = [
            f"{indent} {text(key, '')}: {text(item, indent + ' ')}" for key, item in value.items()
        ]
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"

    path.write_text(text(content, "") + "\n", encoding="utf-8")


def record_interface(folder):
    with tempfile.TemporaryDirectory() as scratch:
        outputs = {line: interface.outputs(line, scratch) for line in interface.LINES}
    # What all commands share is listed once.
    first, *rest = outputs.values()
    shared = {way: keys for way, keys in first.items() if way.startswith("json.parameters.model")}
    for found in rest:
        for way in shared:
            found.pop(way, None)
    content = {
        "names": interface.names(),
        "bases": interface.bases(),
        "signatures": interface.signatures(),
        "attributes": interface.attributes(),
        "flags": {command: interface.flags(command) for command in interface.COMMANDS},
        "outputs": outputs,
    }
    write_json(folder / "interface.json", content)


def record_files(folder):
    (folder / "model.toml").write_text(MODEL)
    words = ["--w", "4", "--t", "0.3", "--model", folder / "model.toml", "--weights"]
    transfer.spectrum.main(list(map(str, [*words, "--output", folder / "spectrum.json"])))
    model, requests = transfer.Model(), {"sweeps": SWEEPS, "growths": GROWTHS, "spectra": {}}
    for request in SWEEPS:
        transfer.parameter_sweep(model, **request, store=folder / "store")
    for method, request in GROWTHS.items():
        growth = transfer.growth_curves(model, **request, method=method, keep="all")
        transfer.save_trajectories(folder / f"{method}.npz", growth)
    for name, (choice, solved) in SPECTRA.items():
        request = {"w": 6, "t": 0.4, "method": "arnoldi", "threads": 1, **choice}
        interrupt(folder / f"checkpoint_{name}", request, solved)
        values = np.array([mode.value for mode in transfer.leading_modes(model, **request)])
        requests["spectra"][name] = {"request": request, "moduli": abs(values).tolist()}
    write_json(folder / "requests.json", requests)
    setting = ["--t", "0.7", "--start", "random", "--trajectories", "1", "--seed", "1", "--cones"]
    transfer.growth.main(["--w", "16", "--steps", "15", *setting, str(folder / "mosaic.csv")])
    files = [str(folder / "retina.csv"), "--output", str(folder / "retina.npz")]
    transfer.retina.main(["--rings", "6", *setting, *files])
    fits = {
        name: transfer.fit_mosaics(folder / name)
        for name in ("mosaic.csv", "retina.csv", "retina.npz")
    }
    write_json(
        folder / "fits.json", {name: [fit.t, fit.log_likelihood] for name, fit in fits.items()}
    )


if __name__ == "__main__":
    destination = Path(__file__).with_name(transfer.__version__)
    destination.mkdir()
    record_files(destination)
    record_interface(destination)
