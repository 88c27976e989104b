"""What a notebook shows for each result."""

import copy
import re
from xml.etree import ElementTree

import pytest
from IPython.core.formatters import DisplayFormatter

import perturbation
import transfer

NAME = "<script>alert(1)</script> $x$ | *b*\n&"
MODEL = transfer.Model(name=NAME)
RESULTS = {
    "spectrum --w 4": lambda: transfer.leading_modes(MODEL, w=4),
    "matrix --w 2": lambda: transfer.transition_matrix(MODEL, w=2),
    "landscape --w 4": lambda: transfer.zero_temperature_landscape(MODEL, w=4),
    "growth --w 4": lambda: transfer.growth_curves(MODEL, w=4),
    "rates --w 4 --trajectories 500 --seed 1": (
        lambda: transfer.decay_rates(MODEL, w=4, trajectories=500, seed=1)
    ),
    "static --w 4": lambda: transfer.static_lattice(MODEL, w=4),
    "sweep --w 4 --workers 1": lambda: transfer.parameter_sweep(MODEL, w=4, t=0.4, workers=1),
}


def shown(result):
    return DisplayFormatter().format(result)[0]


def rows_of(html):
    return [[cell.text or "" for cell in row] for row in ElementTree.fromstring(html).iter("tr")]


@pytest.mark.parametrize("line", RESULTS)
def test_a_result_shows_the_tables_of_its_command_and_a_name_stays_text(run, line):
    result = RESULTS[line]()
    forms = shown(result)
    printed = run(f"transfer.{line}").out.splitlines()
    rows = rows_of(forms["text/html"])
    assert len(rows) > 1
    for row in rows:
        assert " ".join(row).split() in [line.split() for line in printed]
    assert NAME.replace("\n", " ") in ElementTree.fromstring(forms["text/html"]).findtext("h4")
    assert r"&lt;/script&gt; \$x\$ \| \*b\*" in forms["text/markdown"]
    assert forms["text/plain"].splitlines()[2:5] == printed[2:5]
    assert str(result).splitlines()[2:] == printed[2:]


def test_a_model_shows_its_bonds_and_its_pool():
    rows = rows_of(shown(transfer.Model())["text/html"])
    assert rows[:2] == [
        ["left cone", "B", "U", "GR", "RG", "R/G", "G/R"],
        ["B", "0", "1", "0", "3/2", "3/4", "3/4"],
    ]
    assert rows[-1] == ["share", "1/4", "1/4", "1/8", "1/8", "1/8", "1/8"]


def test_a_long_table_keeps_its_ends():
    sweep = transfer.parameter_sweep(MODEL, w=1, t="1:70:70")
    temperatures = [row[1] for row in rows_of(shown(sweep)["text/html"])]
    assert temperatures == ["t", *map(str, range(1, 11)), "…", *map(str, range(61, 71))]
    assert " 35 " in str(sweep)


@pytest.mark.parametrize(
    "line",
    ["growth --w 2 --steps 250 --modes 0", f"retina --widths {'4 ' * 251} --trajectories 2"],
    ids=["growth", "retina"],
)
def test_a_long_curve_is_thinned_for_people_and_whole_for_programs(run, run_json, line):
    text = run(f"transfer.{line}").out
    columns = [int(n) for n in re.findall(r"(?m)^(\d+)  ", text)]
    assert columns == [*range(10), *range(10, 100, 10), 100, 200, 250]
    assert "22 of 251 rows are shown" in text
    assert [row["n"] for row in run_json(f"transfer.{line}")["curve"]] == [*range(251)]
    assert len(run(f"transfer.{line} --format csv").out.splitlines()) == 252


@pytest.mark.long
def test_the_appendix_shows_whole_and_table_by_table():
    tables = copy.deepcopy(perturbation.appendix_tables())
    constants = rows_of(shown(tables["constants"])["text/html"])
    assert constants[1] == ["μ1", "8", "8", "8", "yes"]
    assert constants[1] in rows_of(shown(tables)["text/html"])


@pytest.mark.parametrize("line", [*RESULTS, "retina --rings 3 --trajectories 2 --seed 1"])
def test_the_answer_is_followed_by_at_most_three_lines_of_notes(run, line):
    assert len(run(f"transfer.{line}").out.rpartition("\n\n")[2].splitlines()) <= 3
