"""The random reports of differential evolution. Each is made from a row of uniform `draws`."""

import numpy as np

from ...mechanisms.arrays import Floats, Ints, kernel

#: A report takes a draw for each of its numbers, and after those so many more.
EXTRA_DRAWS = 5
#: This share of random reports lies off the usual scale, by up to so many powers of ten.
_FAR, _POWERS = 0.25, 3
#: A mutation's stride, and the chance that a number mutates, are drawn between this and 1.
_LEAST_RATE = 0.3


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
