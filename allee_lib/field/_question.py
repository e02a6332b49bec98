"""What a reader asks about a population, whether its parameters are known or fitted."""

from dataclasses import dataclass

from .._support.checks import number, reject, seed_of

TARGETS = (0.4, 0.2, 0.1, 0.05, 0.02, 0.01)  # the chances of failure that a trade-off compares by default


@dataclass(frozen=True)
class Question:
    """Will the population fall to ``level`` within ``horizon`` years, or end below ``goal``?

    ``current`` is today's number, if it is given. ``seed`` fixes whatever is simulated.
    """

    horizon: float
    level: float
    seed: int
    current: float | None = None
    goal: float | None = None


def ask(
    horizon: float,
    level: float,
    seed: int | None,
    *,
    longest: float,
    current: float | None = None,
    goal: float | None = None,
) -> Question:
    """Check a question. ``longest`` is the most years that the method can look ahead."""
    horizon = number("horizon", horizon, above=0, at_most=longest)
    level = number("level", level, at_least=0)
    if current is not None:
        current = number("current", current, above=0)
    if goal is not None:
        goal = number("goal", goal, above=0, at_most=1e12)
        if goal <= level:
            reject("goal", goal, f"use a number above the level, {level:g}")
    return Question(horizon, level, seed_of(seed), current, goal)
