"""Known parameters, set up for trying programmes of yearly releases."""

from .._programmes.trial import LONGEST_PROGRAMME, Trial
from .._question import ask
from .._yearly import Draws
from .units import Herd, number_today, pose_herd


def herd_trial(
    herd: Herd, horizon: float, level: float, current: float | None, goal: float | None, seed: int | None
) -> Trial:
    question = ask(horizon, level, seed, longest=LONGEST_PROGRAMME, current=current, goal=goal)
    pose_herd(herd, question.level, question.current)
    rate, threshold, capacity = herd.decline_rate, herd.allee_threshold, herd.carrying_capacity
    draws = Draws(
        c0=-rate,
        c1=rate / threshold + rate / capacity,
        c2=-rate / (threshold * capacity),
        demographic_variance=herd.demographic_variance,
        environment_sd=herd.environment_sd,
        correlation_time=herd.correlation_time,
        count_error=0.0,
        threshold=threshold,
        abundance=number_today(herd, question),
        environment=0.0,
    )
    return Trial(draws, question)
