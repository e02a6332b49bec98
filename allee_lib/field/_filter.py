"""The likelihood of counts, from a filter that keeps (ln N, e) Gaussian.

Between counts the drift is averaged over that Gaussian and linearised. A count is the true number times a
lognormal error with mean 1, rounded; so a zero says that the product fell below one half.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from ..simulate._compile import compiled

_STEPS_A_YEAR = 4
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


class Filtered(NamedTuple):
    log_likelihood: Array  # (draws,)
    state: Array  # (draws, 5) at the end: the means of ln N and e, then var ln N, their covariance, var e
    trace: Array  # (draws, years, 3): the mean and variance of ln N, and the count's standardised surprise


def _run(census: Array, rows: Array, likelihood: Array, state: Array, trace: Array) -> None:
    years, counts, logs, rounding = census[0], census[1], census[2], census[3]
    for draw in range(len(rows)):
        c0, c1, c2, v, s, tau, error = rows[draw]
        blur = math.log1p(error * error)
        m, e, p, q, w = logs[0] + blur / 2, 0.0, blur + rounding[0], 0.0, s * s
        total = h = keep = reach = var_sum = cov_sum = 0.0
        for i in range(len(years)):
            gap = years[i] - years[max(i - 1, 0)]
            steps, z = math.ceil(gap * _STEPS_A_YEAR - 1e-6), 0.0
            if steps and gap / steps != h:  # the environment and its integral over a step are exact
                h = gap / steps
                lost = -math.expm1(-h / tau)
                keep, reach, cov_sum = 1 - lost, tau * lost, s * s * tau * lost**2
                var_sum = max((s * tau) ** 2 * (2 * (h / tau - lost) - lost**2), 0.0)
            for _ in range(steps):
                n, wide = math.exp(min(max(m, -50.0), 50.0)), math.exp(min(p, 4.0) / 2)
                first, second = c1 * n * wide, c2 * (n * wide * wide) ** 2
                noise = v * min(wide / n, 1.0)  # below one animal the diffusion means nothing
                slope = min((first + 2 * second + (noise / 2 if wide < n else 0.0)) * h, 1.0)
                damped = math.expm1(slope) / slope if abs(slope) > 1e-9 else 1.0
                grow, push = 1 + damped * slope, -damped * reach
                m += damped * h * (c0 + first + second - noise / 2) + push * e
                p = grow * grow * p + 2 * grow * push * q + push * push * w
                p += damped * damped * var_sum + noise * h * damped * (1 + grow) / 2
                q = keep * (grow * q + push * w) - damped * cov_sum
                e, w = keep * e, keep * keep * w + s * s * (1 - keep * keep)
            if i and not math.isnan(counts[i]):
                spread = math.sqrt(p + blur + rounding[i])
                if counts[i] > 0:
                    z, shrink = (logs[i] + blur / 2 - m) / spread, 1.0
                    total -= z * z / 2 + math.log(spread) + _LOG_ROOT_2PI
                else:
                    edge = (math.log(0.5) + blur / 2 - m) / spread
                    density = -edge * edge / 2 - _LOG_ROOT_2PI
                    if edge > -30:
                        chance = math.log(math.erfc(-edge / math.sqrt(2)) / 2)
                    else:
                        chance = density - math.log(-edge - 1 / edge)
                    z = -math.exp(density - chance)
                    total, shrink = total + chance, min(max(z * (z - edge), 0.0), 1.0)
                a, b = p / spread, q / spread
                m, e = m + a * z, e + b * z
                p, q, w = p - shrink * a * a, q - shrink * a * b, w - shrink * b * b
            if trace.size:
                trace[draw, i, 0], trace[draw, i, 1], trace[draw, i, 2] = m, p, z
        likelihood[draw] = total if math.isfinite(total + m + p) else -math.inf
        state[draw, 0], state[draw, 1], state[draw, 2], state[draw, 3], state[draw, 4] = m, e, p, q, w


_compiled_run = compiled(_run)


def run_filter(years: Array, counts: Array, rows: Array, *, traced: bool = False) -> Filtered:
    """Filter ``counts`` under each row of coefficients. The first is positive; NaN is a year with none."""
    draws = len(rows)
    found = Filtered(np.empty(draws), np.empty((draws, 5)), np.empty((draws, len(years) * traced, 3)))
    census = np.array([years, counts, np.log(counts.clip(1e-300)), 1 / (12 * counts.clip(1) ** 2)])
    _compiled_run(census, np.ascontiguousarray(rows), *found)
    return found
