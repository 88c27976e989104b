"""How often does the error of scaling cover the modes of rings that it did not use?

    python results/scaling/calibrate.py [--stored] [--twelve CASE ...]

Each estimate is made from the rings up to 8, 10 or 12, and predicts λ5 and λ6 in wider rings. Those
are solved on all columns at w = 10, on truncated chains from 12 to 16, and by sampling at
w = 16. A wider ring counts only if its own error is below half of the predicted one.

The rings are kept in rings.json as they finish, and only missing ones are solved. Delete that file
to solve them all again. The report is written to coverage.md.
"""

import argparse
import cmath
import json
import math
import random
import warnings
from dataclasses import asdict
from fractions import Fraction
from functools import partial
from pathlib import Path

from tabulate import tabulate

from transfer import CalculationError, Model, Ring, decay_rates, leading_modes, read_model
from transfer._core._limits import Limits
from transfer._core.chain._chain_spectrum import ChainSpectrum
from transfer._io._digits import concise
from transfer._io._files import atomic_write
from transfer._types import no_progress
from transfer.spectrum._extrapolation import extrapolate
from transfer.spectrum._plan import CIRCULAR
from transfer.spectrum._rate_per_site import (
    LARGEST_ERROR,
    LATE_START,
    WORTHWHILE,
    chain_error_forecast,
)
from transfer.spectrum._rings import MOST_TRANSITIONS, NarrowRings

HERE = Path(__file__).parent
FORMAT_VERSION = 1
SPANS = ((4, 8), (4, 10), (4, 12), (8, 12))  # the first and the last ring of an estimate
NAMES = {span: "w = {} to {}".format(*span) for span in SPANS}
LABELS = ("lambda5", "lambda6")
SAMPLED_WIDTH, TRAJECTORIES = 16, 100_000
SAMPLING_TESTS = 0.015  # the least relative error that so many trajectories can test

RATIOS = {
    "6/5": (0.1,),
    "5/4": (0.1, 0.2, 0.3, 0.4),
    "4/3": (0.15, 0.35),
    "3/2": (0.1, 0.2, 0.3, 0.4, 0.5),
    "7/4": (0.25, 0.45),
    "19/10": (0.1, 0.22, 0.35, 0.5),
}
DOUBLES = {"B": 1, "U": 1, "GR": 2, "RG": 2, "R/G": 1, "G/R": 1}
LIKE_BONDS = {"BR": "3/2", "GU": "7/5", "BU": 1, "GR": "11/10", "BB": "-1/5"}
OTHERS = {
    "unequal.toml": (read_model("unequal"), (0.22, 0.35)),
    "polarity.toml": (read_model("polarity"), (0.1, 0.25, 0.4)),
    "more GR and RG": (Model(pool=DOUBLES), (0.3,)),
    "B repels B": (Model(couplings=LIKE_BONDS), (0.25,)),
}


def random_case(seed):
    """A ratio, a pool and a temperature that played no part in the choice of the constants."""
    draw = random.Random(seed).randint
    single, along, across = (draw(2, 6) for _ in range(3))
    pool = {"B": single, "U": single, "GR": along, "RG": along, "R/G": across, "G/R": across}
    return f"random {seed}", Model(ratio=Fraction(draw(25, 39), 20), pool=pool), draw(20, 50) / 100


CASES = [(ratio, Model(ratio=ratio), t) for ratio, each in RATIOS.items() for t in each]
CASES += [(name, model, t) for name, (model, each) in OTHERS.items() for t in each]
CASES += map(random_case, range(4))


def decay_per_site(modes, w):
    """For each mode, the real and imaginary parts of −ln(λ/λ₀)/w, and their error."""
    return {
        mode.label: [
            -math.log1p(-mode.gap) / w,
            cmath.phase(mode.value / CIRCULAR[mode.label]) / w,
            mode.gap_error / abs(mode.value) / w,
        ]
        for mode in modes
        if not mode.gap_is_bound
    }


def narrow(model, t, w):
    return asdict(NarrowRings(model, t, 1, no_progress).full(w))


def late(model, t, w):
    rings = NarrowRings(model, t, 1, no_progress, first=8)
    return asdict(rings.full(w) if w == 8 else rings.truncated(w))


def full(model, t, w, labels=LABELS):
    return decay_per_site(leading_modes(model, w=w, t=t, only=labels), w)


def chain(model, t, w):
    chains = ChainSpectrum(model, w, t, 1, no_progress, Limits(chain_transitions=MOST_TRANSITIONS))
    return decay_per_site(chains.modes(LABELS, extrapolate=True).values(), w)


def sampled(model, t, w):
    """λ5 with two standard errors."""
    (rate,) = decay_rates(model, w=w, t=t, trajectories=TRAJECTORIES, seed=1, exact=False)
    if not rate.estimate:
        return {}
    return {"lambda5": [-math.log(rate.estimate) / w, 0.0, 2 * rate.error / rate.estimate / w]}


def load():
    """For each case, its solved rings under keys such as "10 full"."""
    path = HERE / "rings.json"
    return json.loads(path.read_text())["cases"] if path.exists() else {}


def save(cases):
    with atomic_write(HERE / "rings.json") as file:
        text = json.dumps({"format_version": FORMAT_VERSION, "cases": cases}, indent=1)
        file.write(f"{text}\n".encode())


def solve(cases, key, model, t, twelve):
    """Add the rings that this case lacks, leaving out those too rough to test anything."""
    solved = cases.setdefault(key, {})

    def add(w, method, **options):
        if (name := f"{w} {method.__name__}") not in solved:
            try:
                solved[name] = method(model, t, w, **options)
            except CalculationError:  # a mode has mixed with others
                solved[name] = {}
            save(cases)
        return solved[name]

    if all(add(w, narrow) for w in (4, 6, 8)):
        add(10, full)
    if twelve:
        add(12, full, labels="lambda6")
    limits, four = estimates(solved), solved["4 narrow"]
    refused = (4, 8) not in limits or (4, 10) not in limits
    if refused and four and chain_error_forecast(12, four["rate"]) <= LATE_START:
        all(add(w, late) for w in (8, 10, 12))
    for (first, last), limit in estimates(solved).items():
        for w in (14, 16) if first == 8 else (12, 14):
            if w > last and chain_error_forecast(w, limit.rate) < limit.relative_error / 10:
                add(w, chain)
    if (4, 10) in limits and limits[4, 10].relative_error > SAMPLING_TESTS:
        add(SAMPLED_WIDTH, sampled)


def estimates(solved):
    """The limit of the rings in each of `SPANS`, unless `rate_per_site` would refuse or skip it."""
    limits = {}
    for first, method in ((4, "narrow"), (8, "late")):
        if all(found := [solved.get(f"{first + more} {method}") for more in (0, 2, 4)]):
            limits[first, first + 4] = extrapolate([Ring(**ring) for ring in found])
    for w in (10, 12):
        modes = solved.get(f"{w} full") or solved.get(f"{w} chain", {})
        rate, _, error = modes.get("lambda6", [0, 0, math.inf])
        if (last := limits.get((4, w - 2))) and error < WORTHWHILE * last.error:
            ring = Ring(w=w, rate=rate, error=error, splitting=None, method="full")
            limits[4, w] = extrapolate([*last.rings, ring])
    return {span: limit for span, limit in limits.items() if limit.relative_error <= LARGEST_ERROR}


def misses(limit, solved):
    """For each mode that can test the estimate, its distance in units of the predicted error."""
    return [
        math.hypot(rate - limit.rate, turn) / limit.error_at(w)
        for name, modes in solved.items()
        if (w := int(name.split()[0])) > limit.rings[-1].w and not name.endswith("late")
        for rate, turn, error in modes.values()
        if error < limit.error_at(w) / 2
    ]


def report(cases):
    """The text of coverage.md."""
    rows, tests = [], {span: [] for span in SPANS}
    for key, solved in sorted(cases.items()):
        limits = estimates(solved)
        rows.append(row := [key])
        for span in SPANS:
            if limit := limits.get(span):
                tests[span].append(found := misses(limit, solved))
                row += [concise(limit.rate, limit.error), f"{max(found):.2f}" if found else ""]
            else:
                row += ["refused" if span[1] < 12 else "", ""]
    summary = []
    for span, answered in tests.items():
        found = [miss for case in answered for miss in case]
        covered = f"{sum(miss <= 1 for miss in found)} of {len(found)}"
        worst = f"{max(found):.2f}" if found else ""
        summary.append([NAMES[span], len(answered), sum(map(bool, answered)), covered, worst])
    table = partial(tabulate, tablefmt="github", disable_numparse=True)
    parts = [
        "# How often the error of scaling covered wider rings",
        f"`calibrate.py` wrote this from the {len(cases)} cases in `rings.json`. "
        "[The manual](../../docs/theory/scaling.md#how-often-the-error-covers) explains it.\n"
        "A miss is the distance of a wider ring's mode from its prediction, in units of the stated "
        "error.\nIt is blank if no wider ring is precise enough to test the prediction.",
        table(summary, ["Rings", "Answered", "Tested", "Modes covered", "Worst miss"]),
        table(rows, ["σ/σ′ or model", *(x for name in NAMES.values() for x in (name, "Miss"))]),
    ]
    return "\n\n".join(parts) + "\n"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--stored", action="store_true", help="solve nothing, and only report")
    parser.add_argument(
        "--twelve",
        nargs="+",
        default=(),
        metavar="CASE",
        help='also solve λ6 at w = 12 on all columns in these cases, such as "3/2, t = 0.5"',
    )
    arguments, cases = parser.parse_args(), load()
    settings = {f"{name}, t = {t}": (model, t) for name, model, t in CASES}
    if unknown := set(arguments.twelve) - set(settings):
        parser.error(f"there is no case {min(unknown)!r}; coverage.md lists them")
    warnings.simplefilter("ignore")
    for key, setting in {} if arguments.stored else settings.items():
        print(key, flush=True)
        solve(cases, key, *setting, twelve=key in arguments.twelve)
    (HERE / "coverage.md").write_text(report(cases), encoding="utf-8")


if __name__ == "__main__":
    main()
