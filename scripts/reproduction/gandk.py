"""The g-and-k distribution under the MMD loss."""

from reproduction.claims import Claims, Estimate, distance, fitted, over_seeds, pair, table
from reproduction.lab import Json, Lab, only, rows

ROULETTE_PAIRS = 111_400.9  # What a weight costs in the paper.

FEW_REPEATS = (
    "The paper fits 64 randomisations at each B, over a range that it does not give; we fit 2,048 "
    "over B = 16 to 1,024."
)
BORDERLINE = (
    "The choice rests on nine medoids, which the paper does not publish, and neighbouring "
    "candidates lie within noise of the thresholds."
)
STRICTER = (
    "Our audit passes only when the upper 95% limit of the TV is within 0.01. On our medoids, and "
    "with our errors, the paper's choice does not clear that limit, so the audit moves on."
)
OUTSIDE_PRIOR = (
    "The paper walks on (g, k), where a third of its proposals fall outside the prior, and appears "
    "to charge for them. We walk on unconstrained coordinates, tuned to an acceptance of 0.25, and "
    "count the calls that are made."
)
OWN_SCHEDULE = (
    "The paper does not publish its survival probabilities. Our schedule comes from our own pilot, "
    "under the same limits on a weight's CV and negative probability, so its price differs. The "
    "last row charges our chains the paper's price."
)
MC_MIXING = (
    "An MC weight costs 18.3 times a Sobol one; the rest of the lead comes from how much worse the "
    "MC chains mix. The paper's figures imply 0.015 effective draws an iteration for MC, against "
    "0.063 for Sobol, though both accept a quarter of their proposals. Our MC chains lose less. "
    "One long hold after a lucky weight can make such a difference to short chains."
)
TRUNCATED = "The paper's grid ends at g = 0.66 and k = 0.27, which cuts off the posterior's tails."

# By lambda: the means of g and k, then their sds.
SCALES = {
    2: ("0.233", "0.108", "0.166", "0.073"),
    5: ("0.160", "0.082", "0.122", "0.060"),
    10: ("0.117", "0.062", "0.088", "0.047"),
}
# By quantile: the tolerance, the acceptance, the ESS per 1e5 calls and the mean distance.
SWEEP = {
    0.8: (2.635e-3, 0.268, 5.37, 1.356),
    0.5: (1.038e-3, 0.224, 4.30, 0.466),
    0.3: (3.934e-4, 0.221, 4.93, 0.137),
    0.2: (2.186e-4, 0.221, 4.61, 0.377),
    0.1: (3.351e-5, 0.142, 1.60, 0.770),
    0.05: (1.356e-5, 0.092, 1.89, 0.811),
}


def selection(lab: Lab) -> Claims:
    claims = Claims()
    mode = {"study.states": [{"g": 0.043, "k": 0.011}]}
    variance = lab.run("variance", "study variance", mode)["rules"]
    for rule, alpha in [("mc", "1.03"), ("sobol", "2.26")]:
        ours = fitted(variance[rule], "alpha")
        claims.figure(f"Variance exponent, {rule}", alpha, ours, FEW_REPEATS)
    cheaply = {"audit.streams": "common", "audit.reference": "pooled", "audit.repeats": 1024}
    for rule, changes, first, blocks, tv in [
        ("sobol", {}, "(5, 128)", "(7, 128)", "0.00765 ± 0.00072"),
        ("mc", cheaply, "(8, 2048)", "(8, 2048)", "0.00212 ± 0.00123"),
    ]:
        result = lab.run(f"audit-{rule}", "audit", {"blocks.rule": rule} | changes)
        selected = result["selected"]
        feasible = rows(result["screen"]["candidates"], feasible=True)
        audits = {pair(audit): audit for audit in result["audit"]["candidates"]}
        claims.same(f"First feasible blocks, {rule}", first, pair(feasible[0]), BORDERLINE)
        claims.same(f"Selected blocks, {rule}", blocks, pair(selected), STRICTER)
        claims.figure(f"TV of {blocks}, {rule}", tv, distance(audits.get(blocks)), BORDERLINE)
    return claims


def efficiency(study: Json) -> Claims:
    claims = Claims()
    speeds = []
    for row, (name, acceptance, sign, speed) in zip(
        study["methods"],
        [
            ("RQ-SCBD", "0.246", "1.0000", "3.50"),
            ("MC-SCBD", "0.272", "0.9985", "0.0461"),
            ("Roulette", "0.320", "0.9954", "0.0280"),
        ],
        strict=True,
    ):
        cause = {"RQ-SCBD": OUTSIDE_PRIOR, "MC-SCBD": MC_MIXING, "Roulette": OWN_SCHEDULE}[name]
        speeds.append(over_seeds(study, row, "ess_per_1e5_calls"))
        ours = over_seeds(study, row, "acceptance")
        claims.figure(f"{name}: acceptance", acceptance, ours, OUTSIDE_PRIOR)
        claims.figure(f"{name}: mean sign", sign, over_seeds(study, row, "mean_sign"), cause)
        claims.figure(f"{name}: ESS per 1e5 calls", speed, speeds[-1], cause)
    pairs = only(study["details"], figure="expected_points")["value"]
    lead = speeds[0].over(speeds[2])
    claims.figure("Roulette: pairs a weight", "111,401", Estimate(pairs), OWN_SCHEDULE)
    claims.figure("RQ-SCBD's lead over MC-SCBD", "76", speeds[0].over(speeds[1]), MC_MIXING)
    claims.figure("RQ-SCBD's lead over roulette", "125", lead, OWN_SCHEDULE)
    repriced = lead.over(Estimate(pairs / ROULETTE_PAIRS))
    claims.figure("The same, at the paper's price a weight", "125", repriced, OWN_SCHEDULE)
    return claims


def learning_rates(lab: Lab) -> str:
    automatic: Json = {"blocks": {}, "screen": {}, "audit": {}, "sampler": {"target_ess": 20000}}
    whole = lab.run("scales", "study sensitivity", automatic | {"study.beta": [1000, 5000]})
    claims = Claims()
    body = []
    for scale, paper in SCALES.items():
        # The target study reports the posterior on its states; its smallest sizes will do.
        changes = {"beta.per_observation": scale, "study.rules": "sobol", "study.B": 1}
        on_grid = lab.run(f"grid-{scale}", "study target", changes | {"study.repeats": 32})
        figures = [(moment, name) for moment in ("mean", "sd") for name in ("g", "k")]
        for (moment, name), value in zip(figures, paper, strict=True):
            ours = Estimate(only(on_grid["intended"], parameter=name)[moment])
            cause = "The paper's grid has losses from 4,096 pairs each; ours are by quadrature."
            claims.figure(f"λ = {scale}: {moment} of {name}", value, ours, cause)
        found = rows(whole["posteriors"], run=only(whole["runs"], beta=500 * scale)["run"])
        means = [Estimate(row["mean"], row["mcse"]) for row in found]
        body.append([scale, *means, *(f"{row['sd']:.3f}" for row in found)])
    untruncated = table(["λ", "mean of g", "mean of k", "sd of g", "sd of k"], body)
    return f"On the paper's grid:\n\n{claims}\n\n{TRUNCATED} Without it:\n\n{untruncated}"


def abc_sweep(study: Json) -> str:
    body = []
    tolerances = rows(study["details"], figure="tolerance")
    for (quantile, paper), row, tolerance in zip(
        SWEEP.items(), study["methods"], tolerances, strict=True
    ):
        ours = (
            f"{tolerance['value']:.3g}",
            over_seeds(study, row, "acceptance"),
            over_seeds(study, row, "ess_per_1e5_calls"),
            f"{row['pooled_mean_error']:.2f}",
        )
        body.append([quantile, *(f"{a:g} / {b}" for a, b in zip(paper, ours, strict=True))])
    distances = [row["pooled_mean_error"] for row in study["methods"]]
    speeds = [row["ess_per_1e5_calls"] for row in study["methods"]]
    best = distances.index(min(distances))
    claims = Claims()
    inner = 0 < best < len(SWEEP) - 1
    claims.holds("An inner tolerance is nearest: quantile", "0.3", [*SWEEP][best], inner)
    shown = f"{speeds[0]:.2f} to {speeds[-1]:.2f}"
    claims.holds(
        "Efficiency falls with the tolerance", "5.37 to 1.89", shown, speeds[-1] < speeds[0]
    )
    header = ["Quantile", "Tolerance", "Acceptance", "ESS per 1e5 calls", "Distance of the mean"]
    return f"{table(header, body)}\n\n{claims}"


def section(lab: Lab) -> str:
    lab.shrunk = {
        "screen": {"repeats": 20, "states": 2, "q0": 0.3},
        "audit": {"states": 2, "repeats": 16, "epsilon": 1},
        "sampler": {"warmup": 10, "draws": 100, "abc": {"simulations": 32}},
        "study.states": {"grid": dict.fromkeys("gk", {"lower": 0, "upper": 0.3, "points": 4})},
        "study.repeats": 32,
        "study.draws": 20,
        "study.seeds": 2,
    }
    selected = selection(lab)
    compared = lab.run("compare", "study compare")
    scales = learning_rates(lab)
    sweep = lab.run("abc", "study compare", {"study.methods": "abc", "study.draws": 1050})
    return f"""
## g-and-k

{selected}

The Sobol audit is the paper's. The MC audit has common streams, the pooled reference and 1,024
repeats, since the paper's would take two billion evaluations a candidate.

{lab.plot("variance", "variances", "Block variance against B")}
{lab.plot("compare", "efficiency", "Efficiency of the three methods")}

### Efficiency

At the paper's blocks, with five random-walk chains of 2,000 draws.

{efficiency(compared)}

### The learning rate, β = λ n

{scales}

### The ABC sweep

Paper / ours, with 1,792 simulations a data set. The paper's pilot takes half of its states from a
rectangle chosen by hand; ours takes all from the widened posterior. So a quantile means another
tolerance, and only the trends compare. Distances are in posterior sds.

{abc_sweep(sweep)}

{lab.plot("abc", "errors", "Distance of ABC's mean from the posterior's")}
"""
