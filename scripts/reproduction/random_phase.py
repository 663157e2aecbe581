"""The random-phase simulator, and the comparison with Zig-Zag."""

import math
import statistics

from reproduction.claims import Claims, Estimate, fitted, over_seeds, pair, table
from reproduction.lab import Json, Lab, only

OWN_INSTANCE = (
    "The paper does not publish its matrices A and C or its data y, so this is our own instance: "
    "expect its ordering, not its digits."
)
BETAS = [5000, 7500, 10000, 15000, 20000, 30000, 40000, 50000]
BUDGETS = [80, 112, 112, 112, 160, 160, 288, 256]

# By kappa: the efficiency of SCBD and of Zig-Zag, and the thinning acceptance. The paper gives
# standard deviations over five seeds; these are standard errors.
PAPER = {
    12: ("52.4 ± 4.5", "59.2 ± 2.6", "0.0248 ± 0.0001"),
    20: ("56.0 ± 4.1", "34.1 ± 3.3", "0.0306 ± 0.0001"),
    60: ("60.9 ± 3.8", "6.3 ± 1.1", "0.0451 ± 0.0001"),
}


def of_method(study: Json, method: str, figure: str = "ess_per_1e5_calls") -> Estimate:
    return over_seeds(study, only(study["methods"], method=method), figure)


def detail(study: Json, figure: str) -> float:
    return float(only(study["details"], figure=figure)["value"])


def comparison(studies: dict[int, Json]) -> Claims:
    claims = Claims()
    for kappa, (scbd, zigzag, thinning) in PAPER.items():
        for name, paper, ours in [
            ("SCBD, ESS per 1e5 calls", scbd, of_method(studies[kappa], "scbd")),
            ("Zig-Zag, ESS per 1e5 calls", zigzag, of_method(studies[kappa], "zigzag")),
            ("thinning acceptance", thinning, of_method(studies[kappa], "zigzag", "acceptance")),
        ]:
            claims.figure(f"κ = {kappa}: {name}", paper, ours, OWN_INSTANCE)
    for kappa, paper in [(12, "4.47"), (60, "19.75")]:
        ours = Estimate(round(detail(studies[kappa], "switching_inflation"), 2))
        claims.figure(f"κ = {kappa}: switching-rate inflation", paper, ours, OWN_INSTANCE)

    flat = of_method(studies[60], "scbd").over(of_method(studies[12], "scbd"))
    claims.figure("SCBD stays flat: κ = 60 over κ = 12", "1.16 ± 0.12", flat)
    zigzags = [of_method(study, "zigzag").value or 0 for study in studies.values()]
    shown = " > ".join(f"{value:.3g}" for value in zigzags)
    claims.holds("Zig-Zag falls", "59.2 > 34.1 > 6.3", shown, zigzags[0] > zigzags[1] > zigzags[2])
    ratio = max(detail(study, "largest_rate_to_bound") for study in studies.values())
    claims.holds("No bound is violated: largest rate to bound", "0.418", f"{ratio:.3f}", ratio < 1)
    return claims


def section(lab: Lab) -> str:
    lab.shrunk = {
        "audit": {"states": 8, "repeats": 256, "epsilon": 0.1},
        "sampler.warmup": 20,
        "study.beta": [5000, 10000, 20000],
        "study.repeats": 64,
        "study.calls": 20000,
        "study.seeds": 2,
    }
    variance = lab.run("variance", "study variance")["rules"]
    budget = lab.run("budget", "study budget")
    short = {"sampler.warmup": 50}  # Chains start at posterior draws.
    studies = {
        kappa: lab.run(f"compare-{kappa}", "study compare", {"loss.options.kappa": kappa} | short)
        for kappa in PAPER
    }

    claims = Claims()
    for rule, alpha in [("mc", "0.98"), ("sobol", "3.01")]:
        ours = fitted(variance[rule], "alpha")
        claims.figure(f"Variance exponent, {rule}", alpha, ours, OWN_INSTANCE)
    line = statistics.linear_regression([*map(math.log, BETAS)], [*map(math.log, BUDGETS)])
    ours = fitted(budget["slopes"]["selected"])
    claims.figure("Slope of M against β, from its table", f"{line.slope:.2f}", ours, OWN_INSTANCE)

    selected = budget["selected"]
    budgets = table(
        ["β", *(f"{row['beta']:,.0f}" for row in selected)],
        [
            ["Paper's M", *(BUDGETS[BETAS.index(row["beta"])] for row in selected)],
            ["Our M", *(row["M"] for row in selected)],
            ["Our blocks", *map(pair, selected)],
        ],
    )
    return f"""
## Random phase

{claims}

{budgets}

The paper does not give its audit's states or repeats. Ours has 48 posterior draws, 2,048 repeats,
common streams and the pooled reference.

{lab.plot("variance", "variances", "Block variance against B")}
{lab.plot("budget", "budgets", "Budget against beta")}

### SCBD against Zig-Zag

Each chain has 400,000 evaluations. SCBD has the paper's Sobol blocks (9, 16) and a random walk. We
run 20 seeds where the paper runs 5.

{comparison(studies)}

{lab.plot("compare-12", "efficiency", "Efficiency at kappa = 12")}
{lab.plot("compare-60", "efficiency", "Efficiency at kappa = 60")}
"""
