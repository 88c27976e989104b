"""Imports point one way, as the manual's page on the architecture has it."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

from transfer import _face

ROOT = Path(__file__).parents[1]
LAYERS = [  # lowest first; a module is in the layer of its longest prefix
    "transfer._",
    "transfer.model",
    "transfer._runtime",
    "transfer._io",
    "transfer._core._",
    "transfer._core.orbits",
    "transfer._core.ring",
    "transfer._core.product",
    "transfer._core.eigen",
    "transfer._core.chain",
    "transfer._core.stationary",
    "transfer.",
    "transfer._face",
    "perturbation",
]
SOURCES = sorted(p for name in ("transfer", "perturbation") for p in (ROOT / name).rglob("*.py"))
FEATURES = {".".join(p.parts[-3:-1]) for p in ROOT.glob("[tp]*/*/__main__.py")} - {"tests.audit"}


def statements():
    """Each module of ours, with each of its import statements."""
    for path in SOURCES:
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                yield name, node


def imports():
    """Each module of ours, with each module of ours that it imports, or imports from."""
    for name, node in statements():
        modules = [each.name for each in node.names] if type(node) is ast.Import else [node.module]
        yield from ((name, used) for used in modules if used.startswith(("transfer.", "pert")))


def layer(module):
    return LAYERS.index(max((prefix for prefix in LAYERS if module.startswith(prefix)), key=len))


def folder(module):
    return ".".join(module.split(".")[:2])


def test_no_module_imports_from_a_higher_layer():
    upward = [(name, used) for name, used in imports() if layer(used) > layer(name)]
    assert [pair for pair in upward if not pair[0].endswith("__main__")] == []


def test_a_feature_uses_another_only_through_its_face_and_never_in_a_circle():
    uses = {feature: set() for feature in FEATURES}
    for name, used in imports():
        if folder(name) in FEATURES and folder(used) in FEATURES - {folder(name)}:
            assert used == folder(used), name
            uses[folder(name)].add(used)
    TopologicalSorter(uses).prepare()


def test_the_modules_of_the_solvers_import_in_no_circle():
    uses = {}
    for name, used in imports():
        if name.startswith(("transfer.model", "transfer._core", "transfer.spectrum")):
            uses.setdefault(name, set()).add(used)
    TopologicalSorter(uses).prepare()


def test_the_engines_know_nothing_of_the_zebrafish():
    """Only the public class `Mode` does, for its fields `radial` and `circular`."""
    words = re.compile(
        r"(?i)radial|circular|stripe|colour|CONE_COUNT|lambda[2-8]|\._(cones|model)\b(?= import)"
    )
    engines = [path for path in SOURCES if "_core" in path.parts and path.name != "_modes.py"]
    assert [path.name for path in engines if words.search(path.read_text(encoding="utf-8"))] == []


def test_perturbation_uses_only_the_public_names_and_the_face():
    used = {used for name, used in imports() if name.startswith("perturbation")}
    assert {module for module in used if module.startswith("transfer.")} == {"transfer._face"}


def test_the_face_holds_just_what_is_used():
    nodes = [node for _, node in statements() if getattr(node, "module", "") == "transfer._face"]
    assert {each.name for node in nodes for each in node.names} == set(_face.__all__)
    for name in _face.__all__:
        getattr(_face, name)
