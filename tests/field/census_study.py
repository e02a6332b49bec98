"""Are a census fit's intervals honest? ``python -m tests.field.census_study`` rewrites the chapter's tables.

The priors and the simulator here are written apart from the library's, and share no code with it.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import nbformat
import numpy as np

import allee_lib as al

CHAPTER = Path(__file__).parents[2] / "chapters/census.ipynb"
# Adult female grizzly bears in Yellowstone, 1959 to 1997; the chapter credits the sources.
BEARS = [44, 47, 46, 44, 46, 45, 46, 40, 39, 39, 42, 39, 41, 40, 33, 36, 34, 39, 35, 34]
BEARS += [38, 36, 37, 41, 39, 51, 47, 57, 48, 60, 65, 74, 69, 65, 57, 70, 81, 99, 99]
STEPS, HORIZON = 100, 20
WORLDS = {
    "prior": "as the fit assumes",
    "catastrophe": "half die in one year in 20",
    "drift": "the capacity shrinks by 2% a year",
}


def draw_truth(rng, shape, first):
    def around(median, spread):
        return median * math.exp(spread * rng.normal())

    truth = {
        "demographic_variance": around(0.5, 0.7),
        "environment_sd": around(0.15, 1),
        "correlation_time": around(1, 0.7),
        "count_error": around(0.1, 0.8),
    }
    if shape == "exponential":
        return truth | {"growth_rate": rng.normal(0, 0.1)}
    truth |= {"carrying_capacity": around(first, 1), "peak_growth": around(0.15, 1)}
    if shape == "allee":
        truth["allee_threshold"] = truth["carrying_capacity"] * 0.01 * 50 ** rng.random()
    return truth


def per_capita(truth, n, shrunk):
    if "growth_rate" in truth:
        return truth["growth_rate"]
    capacity, peak = truth["carrying_capacity"], truth["peak_growth"]
    if "allee_threshold" not in truth:
        return peak * (1 - n / (capacity * shrunk))
    threshold = truth["allee_threshold"]
    return (
        4 * peak * (n - threshold * shrunk) * (capacity * shrunk - n) / ((capacity - threshold) * shrunk) ** 2
    )


def one_year(truth, n, e, rng, world="prior", year=0, steps=STEPS):
    """Small Euler steps of arrays n and e. Returns them, and the lowest n on the way."""
    h, lowest = 1 / steps, n
    keep = math.exp(-h / truth["correlation_time"])
    jolt, shrunk = truth["environment_sd"] * math.sqrt(1 - keep**2), 0.98**year if world == "drift" else 1
    if world == "catastrophe":
        n = np.where(rng.random(len(n)) < 0.05, n / 2, n)
    for births, weather in rng.standard_normal((steps, 2, len(n))):
        change = np.maximum((per_capita(truth, n, shrunk) - e) * h, -0.3)
        n = np.maximum(n * np.exp(change) + np.sqrt(truth["demographic_variance"] * h * n) * births, 0)
        e, lowest = keep * e + jolt * weather, np.minimum(lowest, n)
    return np.minimum(n, 1e30), e, lowest


def count_of(truth, n, rng):
    blur = math.log(1 + truth["count_error"] ** 2)
    return np.rint(n * rng.lognormal(-blur / 2, math.sqrt(blur), len(n)))


def simulate_counts(truth, first, years, rng, world="prior"):
    """The counts, and the true state at the last one."""
    n, e = np.array([float(first)]), rng.normal(0, truth["environment_sd"], 1)
    counts = [count_of(truth, n, rng)[0]]
    for year in range(years - 1):
        n, e, _ = one_year(truth, n, e, rng, world, year)
        counts.append(count_of(truth, n, rng)[0])
    return np.array(counts), n[0], e[0]


def true_risk(truth, n, e, level, horizon, rng, world="prior", start=0, paths=1000):
    n, e, fell = np.full(paths, float(n)), np.full(paths, float(e)), np.zeros(paths, bool)
    for year in range(start, start + horizon):
        n, e, lowest = one_year(truth, n, e, rng, world, year)
        fell |= lowest <= level
    return fell.mean()


def trial(seed, world="prior", paths=100_000):
    """One population: simulate it, fit it, and see which intervals hold the truth."""
    rng = np.random.default_rng([seed, list(WORLDS).index(world)])
    shapes = ["allee", "logistic", "exponential"][: 2 if world == "drift" else 3]
    while True:  # choosing series by their counts alone leaves Bayes' rule exact
        shape, first, years = str(rng.choice(shapes)), 20 * 100 ** rng.random(), int(rng.integers(15, 51))
        truth = draw_truth(rng, shape, first)
        counts, n, e = simulate_counts(truth, first, years, rng, world)
        if counts[-1] >= 8 and counts.max() < 1e9:
            break
    counts[1:-1][rng.random(years - 2) < 0.1] = np.nan
    level = counts[-1] / 2
    try:
        fit = al.Census(range(2000, 2000 + years), counts).fit(seed=seed)
    except al.ResolutionError:
        return None
    report = fit.assess(HORIZON, level, paths=paths, seed=seed)
    risk = true_risk(truth, n, e, level, HORIZON, rng, world, years - 1)
    intervals = fit.parameters | {"the true number today": fit.current, "risk": (0, *report.interval)}
    truth |= {"the true number today": n, "risk": risk}
    return {
        "held": {name: intervals[name][1] <= value <= intervals[name][2] for name, value in truth.items()},
        "stated": report.risk,
        "true": risk,
        "above": risk > report.interval[1],
        "flagged": len(fit.surprises) > 0,
        "weight": fit.weights[shape],
    }


def hindcast(census, years=8):
    """The last counts, and the band forecast for them by a fit to the earlier ones."""
    early = census.years <= census.years[-1] - years
    last = census.years[early][-1]
    band = al.Census(census.years[early], census.counts[early]).fit().forecast(census.years[-1] - last)
    ends = (np.interp(census.years[~early], band.years, end) for end in (band.low, band.high))
    return census.counts[~early], *ends


def tables(results):
    def mean(found, name):
        return np.mean([one[name] for one in found])

    fitted = {world: [one for one in found if one] for world, found in results.items()}
    lines = ["| Quantity | Series that have it | 95% interval held the truth |", "|---|---|---|"]
    for name in sorted({name for one in fitted["prior"] for name in one["held"]}):
        held = [one["held"][name] for one in fitted["prior"] if name in one["held"]]
        error = 100 * np.std(held) / len(held) ** 0.5
        shown = name.replace("_", " ").replace("allee", "Allee")
        lines.append(f"| {shown} | {len(held):,} | {100 * np.mean(held):.1f}% ± {error:.1f} |")
    lines += [
        "",
        "| The truth | Series fitted | Mean risk | 95% interval ",
    ]
    lines[-1] += "| Warned of a surprise |\n|---|---|---|---|---|"
    for world, found in fitted.items():
        held = np.mean([one["held"]["risk"] for one in found])
        lines.append(
            f"| {WORLDS[world]} | {len(found):,} of {len(results[world]):,} "
            f"| {mean(found, 'stated'):.2f} stated, {mean(found, 'true'):.2f} true "
            f"| {held:.0%} held it, {mean(found, 'above'):.0%} too low | {mean(found, 'flagged'):.0%} |"
        )
    return "\n".join(lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=400, help="a quarter as many in each wrong world")
    series = parser.parse_args().series
    with ProcessPoolExecutor() as pool:
        results = {
            world: list(
                pool.map(partial(trial, world=world), range(series // (1 if world == "prior" else 4)))
            )
            for world in WORLDS
        }
    print(text := tables(results))
    counts, low, high = hindcast(al.Census(range(1959, 1998), BEARS))
    inside = (low <= counts) & (counts <= high)
    print(f"\nHindcast: {inside.sum()} of the bears' last {len(inside)} counts are in the 95% band.")
    notebook = nbformat.read(CHAPTER, as_version=4)
    next(cell for cell in notebook.cells if "study" in cell.metadata.get("tags", [])).source = text
    nbformat.write(notebook, CHAPTER)
    held = [inside for one in results["prior"] if one for inside in one["held"].values()]
    return (
        0
        if 0.92 <= np.mean(held) <= 0.98
        else f"The intervals held the truth {np.mean(held):.0%} of the time."
    )


if __name__ == "__main__":
    raise SystemExit(main())
