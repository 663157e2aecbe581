"""Posteriors under the MMD and energy losses by quadrature, sharing no code with the plugins."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.distance import pdist
from scipy.special import erf


def median_distance(y):
    distances = pdist(np.reshape(y, (len(y), -1)))
    return np.median(distances[distances > 0])


def normal_mmd(y, bandwidth):
    def loss(mu, sigma):
        mu, sigma = mu[:, None, None], sigma[:, None]
        wider = np.hypot(bandwidth, sigma)
        data_side = bandwidth / wider * np.exp(-0.5 * ((y - mu) / wider) ** 2)
        return (bandwidth / np.hypot(wider, sigma) - 2 * data_side).mean(-1)

    return loss


def normal_crps(y):
    def loss(mu, sigma):
        mu, sigma = mu[:, None, None], sigma[:, None]
        t = (y - mu) / (sigma * np.sqrt(2))
        distance = sigma * np.sqrt(2) * (t * erf(t) + np.exp(-(t**2)) / np.sqrt(np.pi))
        return (distance - sigma / np.sqrt(np.pi)).mean(-1)

    return loss


def gandk_mmd(y, bandwidth):
    """By the trapezoid rule in the normal input."""
    z = np.linspace(-5, 5, 81)
    weights = np.exp(-0.5 * z**2) / np.exp(-0.5 * z**2).sum()

    def kernel(gaps):
        return np.exp(-0.5 * (gaps / bandwidth) ** 2)

    knots = np.arange(y.min() - 8 * bandwidth, y.max() + 8 * bandwidth, bandwidth / 20)
    kernel_mean = CubicSpline(knots, kernel(knots[:, None] - y).mean(1))

    def loss(a, b, g, k):
        values = np.empty((len(a), len(b), len(g), len(k)))
        shapes = (1 + 0.8 * np.tanh(g[:, None, None] * z / 2)) * (1 + z**2) ** k[:, None] * z
        for i, scale in enumerate(b):
            x = scale * shapes
            pairs = kernel(x[..., None] - x[..., None, :]) @ weights @ weights
            shifted = (a[:, None, None, None] + x).clip(knots[0], knots[-1])
            values[:, i] = pairs - 2 * kernel_mean(shifted) @ weights
        return values

    return loss


def posterior(loss, beta, prior, near, cells):
    """Means and sds under uniform priors, by the midpoint rule within six sds of `near`.

    `near` only places the grid: a grid that cuts off any mass fails.
    """
    axes, cut_ends = [], []
    for name, bounds in prior.items():
        mean, sd = near[name]["mean"], near[name]["sd"]
        lower, upper = np.clip([mean - 6 * sd, mean + 6 * sd], bounds["lower"], bounds["upper"])
        axes.append(lower + (upper - lower) * (np.arange(cells) + 0.5) / cells)
        cut_ends.append([lower > bounds["lower"], upper < bounds["upper"]])
    values = loss(*axes)
    mass = np.exp(-beta * (values - values.min()))
    mass /= mass.sum()
    moments = {}
    for j, (name, axis) in enumerate(zip(prior, axes, strict=True)):
        margin = np.moveaxis(mass, j, 0).reshape(cells, -1).sum(1)
        assert margin[[0, -1]] @ cut_ends[j] < 1e-2 / cells, f"the grid cuts off {name}"
        mean = margin @ axis
        moments[name] = {"mean": mean, "sd": np.sqrt(margin @ (axis - mean) ** 2)}
    return moments
