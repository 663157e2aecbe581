"""The CRPS calibration."""

from reproduction.claims import Claims, distance, fitted, pair, table
from reproduction.lab import Json, Lab, only, rows

NOISY_DECISION = (
    "The paper does not define when an audit is precise enough to pass. Ours passes only when the "
    "upper 95% limit of the TV is within epsilon, and here noise alone puts that limit near it."
)
FINITE_RANGE = (
    "A slope fitted over a finite range of B still feels the higher terms of the expansion, and "
    "the paper does not give its range. Theory gives -1, -2, -3 and -6."
)
PLAN = (
    "The paper's plan rounds B up to a power of two, which moves a slope over so few points; ours "
    "takes the smallest B that passes."
)

# q0, epsilon, and the paper's blocks, selection TV and holdout TV.
THRESHOLDS = [
    (0.01, 0.01, "(5, 32)", "0.0067 ± 0.0004", "0.0089 ± 0.0005"),
    (0.05, 0.01, "(5, 32)", "0.0067 ± 0.0004", "0.0089 ± 0.0005"),
    (0.05, 0.03, "(9, 16)", "0.0255 ± 0.0016", "0.0306 ± 0.0016"),
    (0.20, 0.03, "(9, 16)", "0.0255 ± 0.0016", "0.0306 ± 0.0016"),
]
HOLDOUT = (
    "Both TVs are mostly noise, which falls with the repeats: the paper's holdout has 1,500 a "
    "state, and ours the audit's 2,200."
)


def audited(result: Json, count: int, size: int) -> Json | None:
    found = rows(result["audit"]["candidates"], K=count, B=size)
    return found[-1] if found else None


def threshold_table(results: dict[tuple[float, float], Json]) -> Claims:
    claims = Claims()
    for q0, epsilon, blocks, tv, holdout in THRESHOLDS:
        result = results[q0, epsilon]
        selected = result["selected"]
        name = f"q0 = {q0}, epsilon = {epsilon}: "
        cause = HOLDOUT if pair(selected) == blocks else NOISY_DECISION
        ours = distance(audited(result, selected["K"], selected["B"]))
        claims.same(name + "blocks", blocks, pair(selected), NOISY_DECISION)
        claims.figure(name + "selection TV", tv, ours, NOISY_DECISION)
        claims.figure(name + "holdout TV", holdout, distance(result["audit"]["holdout"]), cause)
    return claims


def section(lab: Lab) -> str:
    lab.shrunk = {
        "screen.repeats": 100,
        "audit": {"states": 8, "repeats": 256, "epsilon": 0.1, "holdout": True},
        "study.n": [200, 400, 800],
        "study.B": [16, 32],
        "study.states": 3,
        "study.repeats": 64,
    }
    variance = lab.run("variance", "study variance")["rules"]
    audits = {
        (q0, epsilon): lab.run(
            f"audit-{q0}-{epsilon}", "audit", {"screen.q0": q0, "audit.epsilon": epsilon}
        )
        for q0, epsilon, *_ in THRESHOLDS
    }
    quiet = {"audit": {"states": {"design": "quantiles", "count": 45}}}
    common = lab.run("common", "audit", quiet | {"blocks": {"rule": "stratified", "K": 9, "B": 16}})
    budget = lab.run("budget", "study budget", quiet)
    target = lab.run("target", "study target")

    claims = Claims()
    for rule, alpha in [("mc", "1.014 ± 0.007"), ("stratified", "2.997 ± 0.011")]:
        claims.figure(f"Variance exponent, {rule}", alpha, fitted(variance[rule], "alpha"))
    usual = audits[0.05, 0.01]
    first = rows(usual["screen"]["candidates"], feasible=True)[0]
    claims.same("First feasible blocks at n = 800", "(9, 16)", pair(first))
    claims.figure("TV of (9, 16)", "0.0255 ± 0.0016", distance(audited(usual, 9, 16)))
    claims.figure("TV of (5, 32)", "0.0067 ± 0.0004", distance(audited(usual, 5, 32)))
    slope = fitted(budget["slopes"]["selected"])
    inside = slope.value is not None and 0.543 <= slope.value <= 0.681
    claims.holds("Slope of M against n", "0.612, in [0.543, 0.681]", slope, inside)
    claims.figure("The same for the MC plan", "1.903", fitted(budget["slopes"]["plan-mc"]), PLAN)
    for rule, weight, paper in [
        ("mc", "uncorrected", "-0.99"),
        ("mc", "corrected", "-2.01"),
        ("stratified", "uncorrected", "-2.99"),
        ("stratified", "corrected", "-6.27"),
    ]:
        ours = fitted(only(target["slopes"], rule=rule, weight=weight))
        claims.figure(f"Slope of TV against B, {rule}, {weight}", paper, ours, FINITE_RANGE)

    selected = budget["selected"]
    budgets = table(
        ["n", *(row["n"] for row in selected)],
        [["Blocks", *map(pair, selected)], ["M", *(row["M"] for row in selected)]],
    )
    return f"""
## CRPS

{claims}

The TVs above use the paper's audit: independent streams, 181 quantiles, 2,200 repeats. They are
mostly noise. With common streams, the TV of (9, 16) is {distance(audited(common, 9, 16))}. The
budgets against n use common streams on 45 quantiles, which cost far less:

{budgets}

{lab.plot("variance", "variances", "Block variance against B")}
{lab.plot("budget", "budgets", "Budget against n")}
{lab.plot("target", "distances", "TV against B")}

### Thresholds at n = 800

{threshold_table(audits)}
"""
