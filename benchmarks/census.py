"""The time from a census file to its report."""

import io
import time
from collections.abc import Iterator, Sequence

import numpy as np

import allee_lib as al
from allee_lib.book.notebook import rounded


def _file(length: int) -> io.StringIO:
    herd, years = al.Population(400, 40, 0.07, 0.6, 0.08, 2), np.arange(length)
    path = al.simulate_path(herd.model, herd.to_model_time(length), seed=1)
    numbers = herd.to_individuals(np.interp(years, herd.to_years(path.t), path.x))
    counts = numbers * np.random.default_rng(1).lognormal(0, 0.1, length)
    return io.StringIO("year,count\n" + "".join(f"{1500 + i},{n:.0f}\n" for i, n in enumerate(counts)))


def _seconds(length: int) -> tuple[float, float]:
    file, began = _file(length), time.perf_counter()
    fit = al.read_census(file).fit()
    fitted = time.perf_counter()
    fit.assess(horizon=50, level=20)
    return fitted - began, time.perf_counter() - began


def census_times() -> Iterator[Sequence[str]]:
    """Simulated counts of one herd are read, fitted under three shapes and assessed over 50 years, warm.

    The fit's work grows with the counts; that of the simulated futures does not.
    """
    yield "Counts", "Read and fit, seconds", "To the report, seconds", "Relative time"
    al.read_census(_file(10)).fit().forecast(1)  # compile
    times = {length: _seconds(length) for length in (50, 500)}
    for length, (fit, whole) in times.items():
        yield str(length), rounded(fit, 2), rounded(whole, 2), rounded(whole / times[50][1], 2)
