"""What a user of a release could have stored.

Run with that release on the path, ``python record.py FILE`` pickles the results of :data:`CALLS`, each
beside its contents in plain Python, and the signatures of all public names.
"""

import importlib
import inspect
import pickle
import pkgutil
import sys
from pathlib import Path

import numpy as np

import allee_lib as al

MODEL, NOISY = al.Model(), al.Model(epsilon=0.02)
CONTROL, RULE = al.paper_population_control(MODEL), al.Threshold(0.432, 0.55)
CURVES = al.SwitchingCurves([0.24, 0.25], [0.43, 0.47], [0.5, 0.53])
HERD = al.Population(400, 180, 0.1, 0.6, 0.035, 3)
CALLS = {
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


def plain(value):
    """The contents of a result, at every depth, without the library's classes."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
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
    paths = [f"allee_lib.{m.name}" for m in pkgutil.iter_modules(al.__path__) if m.name[0] != "_"]
    found = {}
    for path in ("allee_lib", *paths):
        for name, value in vars(importlib.import_module(path)).items():
            home = getattr(value, "__module__", "")
            if name[0] == "_" or not (home.startswith("allee_lib") or name == "COLORS"):
                continue
            if path == "allee_lib" or home == path or name == "COLORS":
                found[path, name] = parameters(value)
                for member in dir(value) if inspect.isclass(value) else ():
                    if member[0] != "_" and not hasattr(Exception, member):
                        found[path, f"{name}.{member}"] = parameters(getattr(value, member))
    return found


if __name__ == "__main__":
    results = {name: call() for name, call in CALLS.items()}
    stored = {name: (pickle.dumps(result), plain(result)) for name, result in results.items()}
    Path(sys.argv[1]).write_bytes(pickle.dumps({"results": stored, "names": public_names()}))
