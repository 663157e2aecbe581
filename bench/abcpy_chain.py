"""Usage: abcpy_chain.py ABCPY_FOLDER ITERATIONS SEED

Samples the posterior of examples/gandk.json with ABCpy's pseudo-marginal Metropolis-Hastings and a
kernel score, and prints one line of JSON. Only the chain is timed.
"""

import json
import sys
import time
from typing import Any
from unittest.mock import Mock

import numpy as np
from baseline.gandk_baseline import BANDWIDTH, BETA, PROPOSAL_SD, geyer_ess, kernel_mean, y

# ABCpy imports these two for other methods.
sys.modules["glmnet"] = sys.modules["ot"] = Mock()
vars(np).update(product=np.prod, float=float, int=int)  # Names that NumPy has since removed.
sys.path.append(sys.argv[1])

from abcpy import approx_lhd, backends, continuousmodels, inferences, statistics  # noqa: E402
from abcpy.probabilisticmodels import InputConnector, ProbabilisticModel  # noqa: E402

SIMULATIONS = 500  # A step: as many as there are observations.


class GandK(ProbabilisticModel):  # type: ignore[misc]
    def __init__(self, parameters: list[Any]) -> None:
        super().__init__(InputConnector.from_list(parameters), "gandk")

    def forward_simulate(self, values: list[float], count: int, rng: Any) -> list[Any]:
        g, k = values
        z = rng.standard_normal((count, 1))
        return list(3 + (1 + 0.8 * np.tanh(g * z / 2)) * (1 + z * z) ** k * z)

    def get_output_dimension(self) -> int:
        return 1

    def _check_input(self, _values: list[float]) -> bool:
        return True

    def _check_output(self, _values: Any) -> bool:
        return True


class KernelScore(approx_lhd.Approx_likelihood):  # type: ignore[misc]
    """The usual unbiased estimate, with the baseline's spline for the data's side.

    The release on PyPI has the sampler but no scoring rule.
    """

    def __init__(self) -> None:
        super().__init__(statistics.Identity())

    def loglikelihood(self, _observed: list[Any], simulated: list[Any]) -> float:
        x = np.concatenate(simulated)
        scaled = x / (np.sqrt(2) * BANDWIDTH)
        kernel = np.subtract.outer(scaled, scaled)
        np.exp(np.negative(np.square(kernel, out=kernel), out=kernel), out=kernel)
        pairs = (kernel.sum() - len(x)) / (len(x) * (len(x) - 1))
        return float(-BETA * (pairs - 2 * kernel_mean(x.clip(-60, 66)).mean()))


def main(iterations: int, seed: int) -> None:
    g = continuousmodels.Uniform([[0], [5]], name="g")
    k = continuousmodels.Uniform([[0], [2]], name="k")
    sampler = inferences.MCMCMetropoliHastings(
        [GandK([g, k])], [KernelScore()], backends.BackendDummy(), seed=seed
    )
    start = time.perf_counter()
    journal = sampler.sample(
        [list(y[:, None])],
        iterations,
        n_samples_per_param=SIMULATIONS,
        burnin=0,
        cov_matrices=[np.diag(PROPOSAL_SD**2)],
        iniPoint=np.array([0.16, 0.085]),
        use_tqdm=False,
    )
    seconds = time.perf_counter() - start
    draws = {name: np.ravel(values) for name, values in journal.get_parameters().items()}
    summary = {
        "seconds": seconds,
        "calls": sampler.simulation_counter * SIMULATIONS,
        "ess": min(map(geyer_ess, draws.values())),
        "posterior": {name: {"mean": x.mean(), "sd": x.std()} for name, x in draws.items()},
    }
    print(json.dumps(summary))


if __name__ == "__main__":
    main(int(sys.argv[2]), int(sys.argv[3]))
