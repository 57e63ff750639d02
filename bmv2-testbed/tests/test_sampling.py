"""The statistics neither cry wolf nor sleep."""

import math
import random
import unittest
from collections import Counter

from topo2p4_testbed import sampling

LIMIT = math.log(1 / sampling.FALSE_ALARM)


def binomial_tail(flows, share, beyond):
    return sum(
        math.comb(flows, k) * share**k * (1 - share) ** (flows - k)
        for k in range(flows + 1)
        if abs(k / flows - share) > beyond
    )


class Tolerance(unittest.TestCase):
    def test_chance_exceeds_it_less_often_than_promised(self):
        for flows in (1, 10, 100, 1000):
            for share in (1 / 120, 0.25, 0.5):
                tolerance = sampling.tolerance(share, flows, sampling.surprise_limit(1))
                self.assertLess(binomial_tail(flows, share, tolerance), sampling.FALSE_ALARM)

    def test_it_halves_with_four_times_the_flows(self):
        few, many = (sampling.tolerance(0.5, flows, 12.5) for flows in (10_000, 40_000))
        self.assertAlmostEqual(few, 0.025, places=4)
        self.assertAlmostEqual(few / many, 2, places=2)

    def test_a_choice_that_is_not_planned_is_always_too_surprising(self):
        self.assertEqual(sampling.surprise(0.01, 0.0, 100), math.inf)
        self.assertEqual(sampling.surprise(1.0, 1.0, 100), 0)


class Evidence(unittest.TestCase):
    def forks(self, count, flows, weights):
        rng = random.Random(count)
        planned = dict.fromkeys(range(len(weights)), 1 / len(weights))
        return [
            (Counter(rng.choices(list(planned), weights, k=flows)), planned) for _ in range(count)
        ]

    def test_forks_that_follow_the_plan_give_none(self):
        for count, flows in ((0, 0), (1, 5000), (300, 100), (5000, 2)):
            self.assertLess(sampling.evidence(self.forks(count, flows, [1, 1, 1])), 2)

    def test_many_small_polarised_forks_add_up(self):
        self.assertGreater(sampling.evidence(self.forks(200, 3, [1, 0])), LIMIT)

    def test_one_bad_fork_shows_among_thousands(self):
        forks = self.forks(3000, 10, [1, 1]) + self.forks(1, 400, [3, 1])
        self.assertGreater(sampling.evidence(forks), LIMIT)
