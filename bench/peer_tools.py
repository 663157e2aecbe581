"""Answers generated tables with pyABC or sbi, in an environment that has them.

Usage: peer_tools.py pyabc|sbi MODEL TABLES OUTPUT.json
"""

import json
import logging
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from field_models import BURSTS, MODELS, Array, Model, Tables
from weighted_draws import WeightedDraws, importance_sample

CALLS = 100_000
ROW_COUNTS = (100, 1000)
OUTLIERS = ("clean", "near", "far", "spread", "cluster")

Tool = Callable[[Array], WeightedDraws]


def pyabc_tool(model: Model) -> Tool:
    """ABC-SMC under the Wasserstein distance, which in one column compares the sorted rows."""
    import pyabc

    logging.getLogger("ABC").setLevel(logging.ERROR)
    logging.disable(logging.WARNING)
    laws = {
        name: pyabc.RV("norm", one["mean"], one["sd"])
        if one["family"] == "normal"
        else pyabc.RV("uniform", one["lower"], one["upper"] - one["lower"])
        for name, one in model.prior.items()
    }
    rng = np.random.default_rng(1)
    np.random.seed(1)  # noqa: NPY002 (pyABC draws from the global generator)

    def answer(rows: Array) -> WeightedDraws:
        def simulate(named: dict[str, float]) -> dict[str, Array]:
            theta = np.array([named[name] for name in laws])
            return {"y": np.sort(model.simulate(theta, rng, len(rows)))}

        tables = CALLS // len(rows)
        smc = pyabc.ABCSMC(
            simulate,
            pyabc.Distribution(**laws),
            pyabc.PNormDistance(p=1),
            population_size=max(15, tables // 20),
            sampler=pyabc.sampler.SingleCoreSampler(),
        )
        smc.new("sqlite://", {"y": np.sort(rows)})
        # It finishes the generation that passes the limit, which is in its favour.
        frame, weights = smc.run(max_total_nr_simulations=tables).get_distribution()
        return WeightedDraws(frame[list(laws)].to_numpy(), weights / weights.sum())

    return answer


def sbi_tool(model: Model) -> Tool:
    """Likelihood estimation with a spline flow, trained once for all tables."""
    import torch
    from sbi.inference import NLE

    torch.set_num_threads(1)
    torch.manual_seed(1)
    rng = np.random.default_rng(1)
    thetas = model.from_normals(rng.normal(size=(CALLS, len(model.prior))))
    simulated = np.array([model.simulate(theta, rng, 1) for theta in thetas])
    if model is BURSTS:  # A flow needs a density.
        simulated += rng.uniform(-0.5, 0.5, simulated.shape)

    def tensor(values: Array) -> Any:
        return torch.as_tensor(values, dtype=torch.float32)

    trainer = NLE(density_estimator="nsf", show_progress_bars=False)
    flow = trainer.append_simulations(tensor(thetas), tensor(simulated)).train().eval()

    def answer(rows: Array) -> WeightedDraws:
        # The log density is interpolated between at most 100 of the rows.
        knots = np.unique(rows)
        knots = np.unique(np.quantile(knots, np.linspace(0, 1, 100), method="nearest"))
        shares = np.array([np.interp(rows, knots, unit).sum() for unit in np.eye(len(knots))])

        def log_likelihood(batch: Array) -> Array:
            points = tensor(knots)[:, None, None].expand(-1, len(batch), 1)
            with torch.no_grad():
                return np.asarray(shares @ flow.log_prob(points, tensor(batch)).double().numpy())

        return importance_sample(model, log_likelihood)

    return answer


def main() -> None:
    tool, name, count, output = sys.argv[1:]
    started = time.process_time()
    answer = {"pyabc": pyabc_tool, "sbi": sbi_tool}[tool](MODELS[name])
    set_up = time.process_time() - started if tool == "sbi" else 0
    answers: dict[str, list[dict[str, Any]]] = {}
    for tables in (Tables(MODELS[name], n, kind) for n in ROW_COUNTS for kind in OUTLIERS):
        for number in range(int(count)):
            started = time.process_time()
            quantiles = answer(tables.make(number)[1]).quantiles().tolist()
            seconds = set_up + time.process_time() - started
            answers.setdefault(str(tables), []).append({"quantiles": quantiles, "seconds": seconds})
    Path(output).write_text(json.dumps(answers))


if __name__ == "__main__":
    main()
