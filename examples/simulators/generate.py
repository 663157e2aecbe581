#!/usr/bin/env python3
"""Write the table of each example in this folder, from the parameters in TRUTH.

The models are written afresh here, in their textbook forms, so an example that recovers its
parameters also checks the bundled simulator. Needs NumPy and SciPy.
"""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.stats import levy_stable

Table = dict[str, NDArray[np.float64]]

TRUTH = {
    "normal": {"mu": 10.0, "sigma": 2.0},
    "gandk": {"A": 3.0, "B": 1.0, "g": 1.0, "k": 0.3},
    "alpha-stable": {"alpha": 1.4, "beta": 0.5, "gamma": 1.0, "delta": 0.0},
    "ma2": {"theta1": 0.6, "theta2": 0.2, "sigma": 1.0},
    "mg1": {"service_min": 1.0, "service_range": 4.0, "arrival_rate": 0.2},
    "lotka-volterra": {"birth": 1.0, "predation": 0.05, "death": 0.6},
    "drift-diffusion": {"drift_contrast": 6.0, "bound": 0.8, "delay": 0.3},
    "bursting": {"on": 0.8, "off": 1.5, "rate": 30.0},
}


def normal(rng: Generator, theta: dict[str, float]) -> Table:
    """200 readings, five of which have lost their decimal point."""
    y = rng.normal(theta["mu"], theta["sigma"], 200)
    y[::40] *= 10
    return {"y": y}


def gandk(rng: Generator, theta: dict[str, float]) -> Table:
    z = rng.standard_normal(500)
    skew = 1 + 0.8 * np.tanh(theta["g"] * z / 2)
    return {"y": theta["A"] + theta["B"] * skew * (1 + z**2) ** theta["k"] * z}


def alpha_stable(rng: Generator, theta: dict[str, float]) -> Table:
    alpha, beta = theta["alpha"], theta["beta"]
    s1 = levy_stable.rvs(alpha, beta, size=500, random_state=rng)
    return {"y": theta["delta"] + theta["gamma"] * (s1 - beta * np.tan(np.pi * alpha / 2))}


def ma2(rng: Generator, theta: dict[str, float]) -> Table:
    """One series of 600 values, cut into rows of three."""
    noise = rng.normal(0, theta["sigma"], 602)
    series = np.convolve(noise, [1, theta["theta1"], theta["theta2"]], "valid")
    return {f"x{t + 1}": series[t::3] for t in range(3)}


def mg1(rng: Generator, theta: dict[str, float]) -> Table:
    """The first three departures on each of 100 days."""
    arrival = departure = np.zeros(100)
    table = {}
    for customer in range(3):
        arrival = arrival + rng.exponential(1 / theta["arrival_rate"], 100)
        service = theta["service_min"] + theta["service_range"] * rng.random(100)
        following = np.maximum(arrival, departure) + service
        table[f"gap{customer + 1}"] = following - departure
        departure = following
    return table


def populations(rng: Generator, theta: dict[str, float], times: list[float]) -> list[float]:
    changes = np.array([[1, 0], [-1, 1], [0, -1]])
    state, now = np.array([8, 10]), 0.0
    counts: list[float] = []
    while len(counts) < 2 * len(times):
        prey, predators = state
        rates = np.array(
            [
                theta["birth"] * prey,
                theta["predation"] * prey * predators,
                theta["death"] * predators,
            ]
        )
        now += rng.exponential(1 / rates.sum()) if rates.any() else np.inf
        counts += [prey, predators] * sum(now > time for time in times[len(counts) // 2 :])
        if rates.any():
            state = state + changes[rng.choice(3, p=rates / rates.sum())]
    return counts


def lotka_volterra(rng: Generator, theta: dict[str, float]) -> Table:
    """20 cultures that start with 8 prey and 10 predators, each counted at times 0.5 and 1."""
    rows = np.array([populations(rng, theta, [0.5, 1]) for _ in range(20)])
    return dict(zip(["prey1", "predators1", "prey2", "predators2"], rows.T, strict=True))


def drift_diffusion(rng: Generator, theta: dict[str, float]) -> Table:
    """100 trials at each of three contrasts, by Euler's method in steps of 0.1 ms."""
    step = 1e-4
    contrast = np.repeat([0.05, 0.2, 0.5], 100)
    evidence, time = np.zeros(300), np.full(300, theta["delay"])
    while (going := np.abs(evidence) < theta["bound"]).any():
        evidence += going * rng.normal(theta["drift_contrast"] * contrast * step, np.sqrt(step))
        time += going * step
    return {"contrast": contrast, "correct": 1.0 * (evidence > 0), "time": time}


def bursting(rng: Generator, theta: dict[str, float]) -> Table:
    """500 cells, each followed through its gene's switches for 15 lifetimes of a transcript."""
    counts = np.zeros(500)
    for cell in range(500):
        on, now = False, 0.0
        while now < 15:
            spell = min(rng.exponential(1 / theta["off" if on else "on"]), 15 - now)
            survival = np.exp(-spell)
            made = rng.poisson(on * theta["rate"] * (1 - survival))
            counts[cell] = rng.binomial(int(counts[cell]), survival) + made
            on, now = not on, now + spell
    return {"transcripts": counts}


def main() -> None:
    for model in (normal, gandk, alpha_stable, ma2, mg1, lotka_volterra, drift_diffusion, bursting):
        name = model.__name__.replace("_", "-")
        table = model(np.random.default_rng(1), TRUTH[name])
        rows = np.column_stack(list(table.values()))
        path = Path(__file__).with_name(f"{name}.csv")
        np.savetxt(path, rows, "%.6g", ",", header=",".join(table), comments="")


if __name__ == "__main__":
    main()
