"""Differential evolution. Each of its random reports is made from a row of uniform `draws`."""

from typing import Protocol

import numpy as np

from ...mechanisms.arrays import Floats, Ints, kernel

#: A report takes a draw for each of its numbers, and after those so many more.
EXTRA_DRAWS = 5
#: This share of random reports lies off the usual scale, by up to so many powers of ten.
_FAR, _POWERS = 0.25, 3
#: A mutation's stride, and the chance that a number mutates, are drawn between this and 1.
_LEAST_RATE = 0.3
#: Evolution is for far regions, so it favours a large population over many generations.
_GENERATIONS = 3


class Tried(Protocol):
    """A search so far: the first `spent` rows of `reports`, and what each of those is worth."""

    reports: Floats
    spent: int

    @property
    def utilities(self) -> Floats: ...

    def evaluate(self, reports: Floats) -> None:
        """Try the valid reports nearest to these."""

    def visit(self, reports: Floats, anchors: Ints) -> Ints:
        """Likewise for the children of the reports numbered `anchors`. Returns their numbers."""


def evolve(
    search: Tried, until: int, scales: Floats, money: Floats, rng: np.random.Generator
) -> None:
    """Breed from the best reports so far and from random ones, up to `until` reports in all."""
    size = (until - search.spent) // (_GENERATIONS + 1)
    if size < 1:
        return
    draws = rng.random((_GENERATIONS + 1, size, len(money) + EXTRA_DRAWS))
    elite = (-search.utilities).argsort(kind="stable")[: size // 4 + 1]
    population = np.concatenate([elite, np.arange(search.spent, search.spent + size)])
    search.evaluate(scatter(scales, money, draws[0]))
    for generation in draws[1:]:
        population = population[(-search.utilities[population]).argsort(kind="stable")]
        parents = population[:size]
        children = search.visit(breed(search.reports, population, len(elite), generation), parents)
        # A tie goes to the child, so that the population drifts across plateaus.
        np.copyto(parents, children, where=search.utilities[children] >= search.utilities[parents])


@kernel
def scatter(scales: Floats, money: Floats, draws: Floats) -> Floats:
    """Random reports: dense and sparse, mostly up to twice a row of `scales`, some far off."""
    size, width = len(draws), len(money)
    reports = np.empty((size, width))
    for k in range(size):
        scale, density = int(draws[k, -1] * len(scales)), 2 * draws[k, -2] + 1 / width
        far = 10.0 ** (_POWERS * (2 * draws[k, -3] - 1)) if draws[k, -4] < _FAR else 1.0
        for j in range(width):
            share = draws[k, j] / min(density, 1.0)  # uniform again, given that it is below 1
            reports[k, j] = 2 * share * scales[scale, j] * (share < 1) * (far if money[j] else 1.0)
    return reports


@kernel
def breed(reports: Floats, population: Ints, leaders: int, draws: Floats) -> Floats:
    """A child for each of the first of `population`, which numbers `reports` from the best down.

    It strides towards one of the `leaders`, and along the difference between two members.
    """
    children = np.empty((len(draws), reports.shape[1]))
    for k in range(len(draws)):
        own, leader = population[k], population[int(draws[k, -1] * leaders)]
        left = population[int(draws[k, -2] * len(population))]
        right = population[int(draws[k, -3] * len(population))]
        stride = _LEAST_RATE + (1 - _LEAST_RATE) * draws[k, -4]
        crossing = _LEAST_RATE + (1 - _LEAST_RATE) * draws[k, -5]
        for j in range(reports.shape[1]):
            step = reports[leader, j] - reports[own, j] + reports[left, j] - reports[right, j]
            children[k, j] = reports[own, j] + stride * step * (draws[k, j] < crossing)
    return children
