"""What a user of a release could have stored.

Run with that release on the path, ``python record.py COMMIT.pickle.xz`` pickles the results of the commit's
:data:`CALLS`, each beside its contents in plain Python, and the signatures of all public names.
"""

import contextlib
import functools
import importlib
import inspect
import io
import json
import lzma
import pickle
import pkgutil
import re
import sys
import tempfile
from pathlib import Path

import numpy as np

import allee_lib as al

MODEL, NOISY = al.Model(), al.Model(epsilon=0.02)
CONTROL, RULE = al.paper_population_control(MODEL), al.Threshold(0.432, 0.55)
CURVES = al.SwitchingCurves([0.24, 0.25], [0.43, 0.47], [0.5, 0.53])
HERD = al.Population(400, 180, 0.1, 0.6, 0.035, 3)
CALLS = {}
CALLS["52809af"] = {
    "model": lambda: MODEL,
    "control": lambda: CONTROL,
    "threshold": lambda: RULE,
    "curves": lambda: CURVES,
    "population": lambda: HERD,
    "equilibrium": lambda: al.equilibria(MODEL, CONTROL)[1],
    "ellipse": lambda: al.confidence_ellipse(MODEL),
    "claims": lambda: al.ClaimsTable((al.Claim("2", "A claim", "1", "2", "exact", False, 1),)),
    "error": lambda: al.TooRareError("Too rare."),
    "runs": lambda: al.simulate_extinction(NOISY, 200, 500, seed=1),
    "euler runs": lambda: al.simulate_extinction(NOISY, 200, 500, method="euler", dt=0.5, seed=2),
    "paired runs": lambda: al.simulate_extinction(NOISY, 200, 500, paired=True, seed=3),
    "runs to zero": lambda: al.simulate_extinction(al.Model(0.2, 0.1, 0.05, 1, 0.15), 200, 200, 0, seed=4),
    "path": lambda: al.simulate_path(NOISY, 3000, control=CONTROL, rule=CURVES, seed=5, every=20),
    "trips": lambda: al.simulate_returns(MODEL, CONTROL, RULE, 50, rho=(0.235, 0.255), seed=6),
    "switching": lambda: al.simulate_switching(NOISY, CONTROL, RULE, 16, 20_000, seed=7),
    "law": lambda: al.solve_extinction(al.Model(phi=0, epsilon=0.02), control=None, tolerance=0.05),
    "certain law": lambda: al.solve_extinction(al.Model(epsilon=0), start=(0.44, 0.247)),
    "density": lambda: al.solve_extinction(al.Model(phi=0, epsilon=0.02)).quasi_stationary,
    "route": lambda: al.escape_path(MODEL, 0.5),
    "outcome": lambda: al.evaluate_rule(NOISY, CONTROL, RULE, tolerance=0.05),
    "assessment": lambda: HERD.assess(100, 20, 350),
    "rare assessment": lambda: al.Population(5000, 300, 0.1, 0.5, 0.02, 2).assess(100, 20),
    "plan": lambda: HERD.plan(30, 20, 60, current=150),
}

SMALL = al.Population(60, 25, 0.2, 0.6, 0.08, 2)
COUNTS = [131, 118, 140, 152, "NA", 127, 109, 121, 96, 104, 115, 92, 99, 83, 95, 88]
TABLE = "year,count\n" + "".join(f"{year},{count}\n" for year, count in enumerate(COUNTS, 2001))


def census():
    return al.read_census(io.StringIO(TABLE))


@functools.cache
def fit():
    """The fit of 8ec652c, which had no setbacks."""
    has_setbacks = "setback_rate" in inspect.signature(al.Census.fit).parameters
    return census().fit(seed=2, **{"setback_rate": 0} if has_setbacks else {})


def command_line(*options):
    from allee_lib.__main__ import main

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as printed:
        (file := Path(folder, "counts.csv")).write_text(TABLE, encoding="utf-8")
        main([str(file), "--json", "--horizon", "15", "--shapes", "allee,exponential", *options])
    return json.loads(printed.getvalue())


CALLS["8ec652c"] = {
    "census": census,
    "fit": fit,
    "report": lambda: fit().assess(20, 30, seed=3),
    "forecast": lambda: fit().forecast(7.5, seed=4),
    "programme": lambda: al.Releases(30, 40, 6, 0.2, 1, 0.8),
    "release outcome": lambda: SMALL.evaluate(al.Releases(30, 40, 6, 0.2, 1, 0.8), 25, 5, 40, seed=5),
    "design": lambda: SMALL.design(25, 5, 40, target=0.05, cap=6, count_error=0.2, delay=1, survival=0.8),
    "unmet design": lambda: SMALL.design(25, 5, 22, target=0.05, cap=1, survival=0.4, seed=6),
    "outcome of a fit": lambda: fit().evaluate(al.Releases(50, 60, 5), 20, 30, seed=7),
    "design of a fit": lambda: fit().design(20, 30, target=0.1, cap=8, seed=8),
    "least effort": lambda: al.least_effort(NOISY, tolerance=0.1),
    "push": lambda: al.evaluate_push(NOISY, lambda x, rho: 0.07 * (0.49 - x).clip(0), tolerance=0.1),
    "later assessment": lambda: SMALL.assess(25, 5, 40),
    "later plan": lambda: SMALL.plan(25, 5, current=22),
}

COLONIES = "year,colony,pairs\n" + "".join(
    f"{year},{colony},{round(share * count) + year % 3}\n"
    for year, count in enumerate(COUNTS, 2001)
    for colony, share in (("North", 0.65), ("South", 0.27), ("Skerry", 0.08))
    if count != "NA" and (year, colony) != (2009, "Skerry")
)


def colonies():
    return al.read_census(io.StringIO(COLONIES), site="colony")


@functools.cache
def outlook():
    question = {"generation_time": 4, "goal": 70, "cap": 8, "target": 0.1, "survival": 0.8, "delay": 1}
    return colonies().outlook(15, 20, seed=9, count_error=0.1, **question)


CALLS["00363ea"] = {
    "census of sites": colonies,
    "outlook": outlook,
    "outlook from lists": lambda: al.Census(range(2001, 2017), COUNTS).outlook(12, shapes=["logistic"]),
    "red list": lambda: outlook().report.red_list,
    "trade-off": lambda: SMALL.trade_off(25, 5, 40, cap=3, goal=45, targets=[0.3, 0.1, 0.01], seed=10),
    "outcome with a goal": lambda: outlook().fit.evaluate(al.Releases(60, 70, 5), 15, 20, seed=11, goal=50),
    "future counts": lambda: outlook().future_counts(paths=20, seed=12),
}

ISLANDS = "Survey of terns,,,\nyear,island,colony,pairs\n" + "".join(
    f"{year},{island},{colony},"
    f"{'none' if (year, share) == (2003, 0.05) else round(share * count) + year % 4}\n"
    for year, count in enumerate(COUNTS, 2001)
    for island, colony, share in (
        ("Great", "North", 0.6),
        ("Great", "South", 0.35),
        ("Little", "North", 0.05),
    )
    if count != "NA"
)


def islands():
    pointing = {"cells": "A2:D47", "leave_out": [2010], "zero": "none"}
    return al.read_census(io.StringIO(ISLANDS), site=["island", "colony"], **pointing)


CALLS["e6afba0"] = {
    "census that was pointed at": islands,
    "outlook with a title": lambda: islands().outlook(
        10, 25, title="Terns", generation_time=3, goal=60, cap=6, shapes=["exponential"], seed=13
    ),
    "dual control": lambda: al.dual_control(al.Model(0.2, 0.1, 0.05, 1, 0.03), 0.5),
    "thrifty gain": lambda: al.population_control(MODEL, 0.3),
    "gain for a covariance": lambda: al.population_control(al.Model(0.2, 0.1, 0.05, 1, 0.03), 0.7, -0.02),
    "gain in a constant environment": lambda: al.population_control(al.Model(phi=0), 0.3),
    "controlled ellipse": lambda: al.confidence_ellipse(MODEL, 0.9, CONTROL),
    "path that ends early": lambda: al.simulate_path(NOISY, 40_000, 0.4, seed=14, every=3),
    "later least effort": lambda: al.least_effort(al.Model(0.24, epsilon=0.03), 0.3, tolerance=0.1),
    "later trade-off": lambda: SMALL.trade_off(15, 5, 30, cap=4, targets=[0.2, 0.05], seed=15),
}

BULKY = ("_draws", "_scores")  # a stored fit shows that it has these by giving the stored report


def plain(value):
    """The contents of a result, at every depth, without the library's classes."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items() if name not in BULKY}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Exception):
        return list(value.args)
    return plain(vars(value)) if hasattr(value, "__dict__") else value


def parameters(value):
    try:
        found = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return []
    return [(p.name, p.kind.name, None if p.default is p.empty else repr(p.default)) for p in found]


def public_names():
    """The parameters of everything that each public module offers, methods included."""
    paths = [m.name for m in pkgutil.walk_packages(al.__path__, "allee_lib.") if "._" not in m.name]
    page = Path(al.__file__).parents[1].joinpath("chapters/api.md").read_text(encoding="utf-8")
    found = {}
    for path in ("allee_lib", *paths):
        for name, value in inspect.getmembers(importlib.import_module(path)):
            home = getattr(value, "__module__", "")
            if name[0] == "_" or not (home.startswith("allee_lib") or name == "COLORS"):
                continue
            is_listed = re.search(rf":: allee_lib[\w.]*\.{name}\b", page)
            if is_listed and (path in ("allee_lib", home) or name == "COLORS"):
                found[path, name] = parameters(value)
                for member in dir(value) if inspect.isclass(value) else ():
                    if member[0] != "_" and not hasattr(Exception, member):
                        found[path, f"{name}.{member}"] = parameters(getattr(value, member))
    return found


def flags():
    """The flags that the command line's help lists."""
    from allee_lib.__main__ import main

    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()) as printed:
        main(["--help"])
    return re.findall(r"(?:^  |, )(--[a-z-]+)", printed.getvalue(), re.MULTILINE)


if __name__ == "__main__":
    file = Path(sys.argv[1])
    results = {name: call() for name, call in CALLS[file.name.partition(".")[0]].items()}
    record = {
        "results": {name: (pickle.dumps(result), plain(result)) for name, result in results.items()},
        "rows": {name: list(result.rows()) for name, result in results.items() if hasattr(result, "rows")},
        "names": public_names(),
        "json": command_line(),
        "flags": flags(),
    }
    file.write_bytes(lzma.compress(pickle.dumps(record)))
