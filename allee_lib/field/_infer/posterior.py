"""Sample each shape of growth given the counts, and hold the result as named draws."""

from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ..._support.checks import Array
from .._yearly import Draws
from .filter import Belief, run_filter
from .priors import Priors, coefficients
from .sampler import Sample, samples

DRAWS = 4000  # kept for each shape
_WANTED_EFFECTIVE = 3000
_FEWEST_EFFECTIVE = 300
_MOST_ROUNDS = 40
_WIDEST_SCORE = 12


class ShapeFit(NamedTuple):
    """One shape's posterior. Each array has an entry for each of its equally likely draws."""

    log_evidence: float
    effective: float  # the number of independent draws that these are worth
    scores: dict[str, Array]  # each parameter, in standard deviations of its prior
    values: dict[str, Array]
    draws: Draws


class Posterior(NamedTuple):
    """For each shape: its draws, its probability, and how many independent draws its sample is worth."""

    draws: Mapping[str, Draws]
    weights: Mapping[str, float]
    effective: Mapping[str, float]

    def pooled(self, size: int) -> Draws:
        """``size`` draws, from each shape in turn, in proportion to its weight."""
        rows = {shape: np.array(draws.take(np.arange(DRAWS))).T for shape, draws in self.draws.items()}
        return Draws._make(pool(rows, self.weights, size).T)

    def mixed(self, seed: int) -> Draws:
        """As many pooled draws as there are, shuffled so that any few are a fair sample of the shapes."""
        pooled = self.pooled(int(DRAWS / max(self.weights.values())))
        return pooled.take(np.random.default_rng(seed).permutation(pooled.size))

    @property
    def worth(self) -> float:
        """The number of independent draws whose mean would be as precise as the weighted mean of these."""
        return 1 / sum(weight**2 / self.effective[shape] for shape, weight in self.weights.items())

    def without_setbacks(self) -> "Posterior":
        draws = {shape: own._replace(setback_rate=0.0) for shape, own in self.draws.items()}
        return self._replace(draws=draws)


def pool(by_shape: Mapping[str, Array], weights: Mapping[str, float], size: int) -> Array:
    """``size`` rows, from each shape in proportion to its weight."""
    ends = np.rint(np.cumsum([0, *weights.values()]) * size).astype(int)
    return np.concatenate([by_shape[shape][:n] for shape, n in zip(weights, np.diff(ends), strict=True)])


def shape_weights(log_evidence: Mapping[str, float]) -> dict[str, float]:
    """Bayes' rule, for shapes that were equally likely at first."""
    return dict(zip(log_evidence, softmax(list(log_evidence.values())).tolist(), strict=True))


def pool_parameters(
    by_shape: Mapping[str, Mapping[str, Array]], log_evidence: Mapping[str, float]
) -> dict[str, Array]:
    """Each parameter's draws, from the shapes that have it."""
    pooled = {}
    for name in dict.fromkeys(name for columns in by_shape.values() for name in columns):
        own = {shape: columns[name] for shape, columns in by_shape.items() if name in columns}
        pooled[name] = pool(own, shape_weights({shape: log_evidence[shape] for shape in own}), DRAWS)
    return pooled


def _resample(sample: Sample, rng: np.random.Generator) -> Array:
    """Equally weighted scores, in a random order."""
    marks = (rng.permutation(DRAWS) + rng.random()) / DRAWS
    chosen = np.searchsorted(np.cumsum(sample.weights)[:-1], marks)
    return sample.scores[chosen].clip(-_WIDEST_SCORE, _WIDEST_SCORE)


def _today(belief: Belief, rng: np.random.Generator) -> tuple[Array, Array]:
    """A draw of the number and the environment from each belief, by its Cholesky factor."""
    first, second = rng.standard_normal((2, len(belief.log_size)))
    size_sd = np.sqrt(belief.size_variance.clip(1e-300))
    shared_sd = belief.covariance / size_sd
    own_sd = np.sqrt((belief.environment_variance - shared_sd**2).clip(0))
    abundance = np.exp(belief.log_size + size_sd * first)
    return abundance, belief.environment + shared_sd * first + own_sd * second


def fit_shape(
    years: Array, counts: Array, priors: Priors, shape: str, rng: np.random.Generator
) -> ShapeFit | None:
    """The posterior of one shape, or None if the sampler does not converge."""
    names = priors.names(shape)

    def log_likelihood(scores: Array) -> Array:
        values = priors.values(shape, scores.clip(-_WIDEST_SCORE, _WIDEST_SCORE))
        return run_filter(years, counts, coefficients(shape, values)).log_likelihood

    sample = None
    for sample in islice(samples(log_likelihood, len(names), rng), _MOST_ROUNDS):
        if sample.effective >= _WANTED_EFFECTIVE:
            break
    if sample is None or sample.effective < _FEWEST_EFFECTIVE:
        return None
    scores = _resample(sample, rng)
    values = priors.values(shape, scores)
    models = coefficients(shape, values)
    abundance, environment = _today(run_filter(years, counts, models).belief, rng)
    threshold = values.get("allee_threshold", np.zeros(DRAWS))
    return ShapeFit(
        log_evidence=sample.log_evidence,
        effective=sample.effective,
        scores=dict(zip(names, scores.T, strict=True)),
        values=values,
        draws=Draws(**models._asdict(), threshold=threshold, abundance=abundance, environment=environment),
    )
