"""How long it takes to evaluate and design yearly releases, and to find the least effort."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import allee_lib as al


def releases_times() -> Iterator[Sequence[str]]:
    """Each call is timed once, after compilation, on every core.

    The herd is the README's, from 350 animals, over 100 years, with a cap of 20 and a count error of 10%.
    """
    yield "Call", "Seconds", "Relative time"
    herd = al.Population(400, 180, 0.1, 0.6, 0.035, 3)
    evaluate = partial(herd.evaluate, al.Releases(200, 250, 20, 0.1), 100, 20, 350)
    design = partial(herd.design, 100, 20, 350, cap=20, count_error=0.1)
    calls: dict[str, Callable[[], object]] = {
        "`evaluate`, 40,000 futures": evaluate,
        "`design`, for a failure of 5%": partial(design, target=0.05),
        "`design`, for a failure of 1%": partial(design, target=0.01),
        "`least_effort`, for the paper's model": partial(al.least_effort, al.Model()),
    }
    evaluate(paths=1)
    first = 0.0
    for name, call in calls.items():
        began = time.perf_counter()
        call()
        seconds = time.perf_counter() - began
        first = first or seconds
        yield name, f"{seconds:.2f}", f"{seconds / first:.1f}"
