"""What a posterior says about the years ahead: the risk of a fall, and the counts to expect."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.progress import progress_bar
from ._infer.posterior import Posterior
from ._infer.priors import SHAPES
from ._yearly import Draws, simulate_futures, steps_per_year

QUANTILES = [0.025, 0.5, 0.975]
RISK_DRAWS = 1000  # of each shape
FEWEST_EACH = 10  # futures for each draw
_BRISK_PACE = 25  # steps a year, beyond which there are fewer futures


class Risks(NamedTuple):
    """The risk of a fall by each of some times."""

    mean: Array
    low: Array  # with ``high``, the central 95% of the draws' own risks
    high: Array
    by_shape: dict[str, Array]
    sampling_error: float  # two standard errors of the last mean
    each: int  # futures for each draw

    def interval(self, index: int) -> tuple[float, float]:
        """``low`` and ``high`` at one time, but no narrower than the futures can resolve."""
        return min(float(self.low[index]), 1 - 1 / self.each), max(float(self.high[index]), 1 / self.each)

    def last_among(self, weights: Mapping[str, float]) -> float:
        """The last risk, averaged over growth models with other ``weights``."""
        return min(sum(weight * float(self.by_shape[shape][-1]) for shape, weight in weights.items()), 1.0)


def futures_for_each(posterior: Posterior, paths: int) -> int:
    """``paths`` shared among the draws; fewer if some shape grows so fast that it takes very short steps."""
    pace = max(steps_per_year(draws).mean() for draws in posterior.draws.values())
    return max(int(paths // RISK_DRAWS * min(_BRISK_PACE / pace, 1)), FEWEST_EACH)


def fewer(each: int) -> int:
    """A figure that is only compared with another needs fewer futures."""
    return max(each // 4, FEWEST_EACH)


def weights_without_threshold(posterior: Posterior) -> dict[str, float]:
    """The probabilities of the growth models, given that there is no Allee threshold. There may be none."""
    others = {shape: weight for shape, weight in posterior.weights.items() if shape != "allee" and weight}
    return {shape: weight / sum(others.values()) for shape, weight in others.items()}


def without_assumptions(posterior: Posterior) -> Posterior | None:
    """With no Allee threshold and no catastrophes, if any growth model is left."""
    if not (weights := weights_without_threshold(posterior)):
        return None
    draws = {shape: posterior.draws[shape] for shape in weights}
    return Posterior(
        draws, weights, {shape: posterior.effective[shape] for shape in weights}
    ).without_setbacks()


def risks(posterior: Posterior, times: Array, level: float, each: int, seed: int) -> Risks:
    """Follow ``each`` futures from every one of some draws, to the last of ``times``."""
    own_risks = {}  # for each shape, (draws, times)
    with progress_bar("Simulating trajectories", len(posterior.draws)) as bar:
        for shape, draws in posterior.draws.items():
            stream = seed, SHAPES.index(shape)
            futures = simulate_futures(
                draws.take(range(RISK_DRAWS)), times[-1], level, each * RISK_DRAWS, stream
            )
            fall_times = futures.fall_time.reshape(each, RISK_DRAWS)
            own_risks[shape] = np.column_stack([(fall_times <= t).mean(axis=0) for t in times])
            bar.update()
    every = np.concatenate(list(own_risks.values()))
    weights = np.repeat(list(posterior.weights.values()), RISK_DRAWS) / RISK_DRAWS
    mean = np.minimum(weights @ every, 1)
    low, _, high = np.quantile(every, QUANTILES, axis=0, weights=weights, method="inverted_cdf")
    # The draws vary about the sampler's posterior, and that varies about the true one.
    effective = np.repeat(list(posterior.effective.values()), RISK_DRAWS)
    variance = (weights**2 * (1 + RISK_DRAWS / effective)) @ (every[:, -1] - mean[-1]) ** 2
    return Risks(
        mean=mean,
        low=np.minimum(low, mean),
        high=np.maximum(high, mean),
        by_shape={shape: own.mean(axis=0) for shape, own in own_risks.items()},
        sampling_error=max(2 * math.sqrt(variance), 3 / (each * RISK_DRAWS)),
        each=each,
    )


def counts_ahead(draws: Draws, horizon: float, paths: int, seed: int) -> Array:
    """(paths, years): what a census would count today and at the end of each year, before rounding."""
    abundance = simulate_futures(draws, horizon, 0.0, paths, (seed, 10), yearly=True).abundance
    blur = np.sqrt(np.log1p(np.resize(draws.count_error, (paths, 1)) ** 2))
    errors = np.random.default_rng([seed, 11]).lognormal(-(blur**2) / 2, blur, abundance.shape)
    return abundance * errors
