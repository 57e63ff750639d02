"""How far counts may stray from a plan by chance alone.

Both tests are bounds that hold for any number of flows, so neither has a sample size below which
it is flaky.
"""

import math
from collections.abc import Iterable, Mapping
from functools import cache

FALSE_ALARM = 1e-5
"""The greatest chance that one check fails a correct fabric."""


def surprise(fraction: float, planned: float, flows: int) -> float:
    """Chernoff's exponent: a fraction this far out, on its side, has a chance below exp(-it)."""
    pairs = ((fraction, planned), (1 - fraction, 1 - planned))
    if any(seen > 0 and expected <= 0 for seen, expected in pairs):
        return math.inf
    return flows * sum(seen * math.log(seen / expected) for seen, expected in pairs if seen > 0)


def surprise_limit(comparisons: int) -> float:
    """The surprise that none of so many two-sided comparisons should reach."""
    return math.log(2 * max(comparisons, 1) / FALSE_ALARM)


@cache
def tolerance(planned: float, flows: int, limit: float) -> float:
    """The largest difference from a planned fraction whose surprise is within the limit."""

    def reach(end: float) -> float:
        inside, outside = planned, end
        for _ in range(30):
            middle = (inside + outside) / 2
            if surprise(middle, planned, flows) <= limit:
                inside = middle
            else:
                outside = middle
        return abs(outside - planned)

    return max(reach(0), reach(1))


def evidence(samples: Iterable[tuple[Mapping[int, int], Mapping[int, float]]]) -> float:
    """The log of how much better "some splits are off" explains the counts than the plan does.

    Each sample is the counts and the planned fractions of one split. The alternative draws a
    share of the splits from a Dirichlet distribution around their plan. Under the plan such a
    likelihood ratio has mean 1, so it exceeds 1/a with a chance below a. Unlike a test per split,
    it adds up weak signs from thousands of splits that saw a few flows each.
    """
    ratios = [[log_ratio(*sample, spread) for spread in (2, 16, 128)] for sample in samples]
    off = [log_mean(ratio) for ratio in ratios]
    return log_mean(
        [
            sum(log_sum([math.log1p(-share), math.log(share) + ratio]) for ratio in off)
            for share in (0.001, 0.03, 0.5)
        ]
    )


def log_ratio(counts: Mapping[int, int], planned: Mapping[int, float], spread: float) -> float:
    total = math.lgamma(spread) - math.lgamma(spread + sum(counts.values()))
    for choice, count in counts.items():
        prior = spread * planned[choice]
        total += math.lgamma(prior + count) - math.lgamma(prior)
        total -= count * math.log(planned[choice])
    return total


def log_sum(logs: list[float]) -> float:
    largest = max(logs)
    return largest + math.log(sum(math.exp(value - largest) for value in logs))


def log_mean(logs: list[float]) -> float:
    return log_sum(logs) - math.log(len(logs))
