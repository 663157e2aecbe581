"""The infrared spectra, where the correction matters most."""

import itertools

from reproduction.claims import Claims, Estimate, distance, over_seeds, pair, table
from reproduction.lab import Json, Lab, grid, only, rows

NAMES = ("log_sigma1", "log_sigma3")

LUCKY_AUDIT = (
    "The paper's own holdout gives (8, 32) a TV of 0.016 ± 0.005, against the 0.003 on which it "
    "was selected. The error sits in rare large weights at the grid's edge, so one audit can miss "
    "it; ours finds no clear pass there, and moves on."
)
BORDERLINE = "At the worst pilot state, the share of negative weights is within noise of q0."
WALK = "Our walk is tuned in warm-up; the paper's was tuned beforehand on the exact posterior."
RARE_WEIGHTS = (
    "The factor is a mean of rare large weights at the grid's edge, so estimates of it scatter "
    "more than their standard errors say."
)

# The paper's audit, in its order.
AUDITS = {
    (10, 8): "undefined",
    (7, 16): "undefined",
    (8, 16): "0.0514 ± 0.0067, fail",
    (9, 16): "0.0387 ± 0.0065, fail",
    (10, 16): "0.0359 ± 0.0053, fail",
    (5, 32): "0.0313 ± 0.0051, fail",
    (6, 32): "0.0274 ± 0.0030, fail",
    (7, 32): "0.0121 ± 0.0016, unresolved",
    (8, 32): "0.00316 ± 0.00050, pass",
}
IID = {
    256: "1.0000",
    512: "1.0000",
    1024: "1.0000",
    2048: "1.0000",
    4096: "0.00740",
    8192: "0.00366",
}


def grid_claims(claims: Claims, states: Json) -> None:
    masses = states["masses"]
    mode = states["states"][masses.index(max(masses))]
    claims.same("Mode on the 41 × 41 grid", "(-0.96, -0.48)", "({:.2f}, {:.2f})".format(*mode))
    held = list(itertools.accumulate(sorted(masses, reverse=True)))
    count = 1 + sum(mass < 0.95 for mass in held)
    claims.same("States that hold 95% of the mass", "460", str(count))
    claims.figure("Their mass", "0.95008", Estimate(held[count - 1]))


def audit_table(result: Json) -> str:
    ours = {
        (row["K"], row["B"]): f"{distance(row)}, {row['decision']}"
        for row in result["audit"]["candidates"]
    }
    order = sorted(AUDITS.keys() | ours.keys(), key=lambda blocks: blocks[::-1])
    body = [[blocks, AUDITS.get(blocks, ""), ours.get(blocks, "not audited")] for blocks in order]
    return table(["Blocks", "Paper's TV", "Our TV"], body)


def bias_claims(target: Json, chains: Json) -> Claims:
    claims = Claims()
    tv = distance(only(target["distances"], rule="sobol"))
    claims.figure("Uncorrected: TV", "0.0762", tv, RARE_WEIGHTS)
    for name, paper in zip(NAMES, ("-0.126", "-0.018"), strict=True):
        row = only(target["shifts"], rule="sobol", parameter=name)
        shift = Estimate(row["shift"], row["shift_mcse"])
        claims.figure(f"Uncorrected: shift of {name}, in sds", paper, shift, RARE_WEIGHTS)
    sd = only(chains["reference"], parameter=NAMES[0])["sd"]
    for method, name, shifted, sign, speed in [
        ("uncorrected", "Uncorrected chains", "-0.126", None, "17.1"),
        ("scbd", "Corrected chains", "0.005", "0.9963", "20.1"),
    ]:
        row = only(chains["posteriors"], method=method, parameter=NAMES[0])
        shift = Estimate(row["shift"], row["mcse"] / sd)
        claims.figure(f"{name}: shift of {NAMES[0]}", shifted, shift, RARE_WEIGHTS)
        row = only(chains["methods"], method=method)
        if sign:
            claims.figure(f"{name}: mean sign", sign, over_seeds(chains, row, "mean_sign"))
        ours = over_seeds(chains, row, "ess_per_1e5_calls")
        claims.figure(f"{name}: ESS per 1e5 calls", speed, ours, WALK)
    return claims


def section(lab: Lab) -> str:
    lab.shrunk = {
        "screen.repeats": 50,
        "audit": {"states": 4, "repeats": 64, "epsilon": 1},
        "study.states": grid(NAMES, 1, 3),
        "study.calls": 50000,
    }
    one_point = {"blocks": {"rule": "sobol", "K": 2, "B": 1}, "screen.repeats": 2}
    masses = lab.run("grid", "screen", one_point | {"screen.states": grid(NAMES, 2.4, 41)})
    result = lab.run("audit", "audit")
    one_block = {"sampler.method": "uncorrected", "blocks.K": 1}
    target = lab.run("target", "study target", one_block | {"study.B": 256})
    chains = lab.run("compare", "study compare")
    wide = {"study.B": [*IID], "study.repeats": 0, "study.states": grid(NAMES, 2.75, 161)}
    exact = lab.run("iid", "study target", one_block | wide)

    claims = Claims()
    grid_claims(claims, masses["screen"]["state_set"])
    first = rows(result["screen"]["candidates"], feasible=True)[0]
    claims.same("First feasible blocks", "(10, 8)", pair(first), BORDERLINE)
    claims.same("Selected blocks", "(8, 32)", pair(result["selected"]), LUCKY_AUDIT)
    iid = Claims()
    for budget, paper in IID.items():
        ours = distance(only(exact["distances"], M=budget))
        iid.figure(f"TV at M = {budget:,}", paper, ours, "The last digit depends on the extent.")
    return f"""
## FTIR

The spectra are from Al-Jowder, Kemsley and Wilson (1997), Food Chemistry 59, as the Quadram
Institute publishes them. Without that table, `make reproduce` leaves this section as it stands.

{claims}

### The ordered audit

The screen has the paper's nine states. To keep the cost down, our audit has every other point of
its grid (21 × 21), 2,048 repeats and common streams.

{audit_table(result)}

### With and without the correction, at M = 256

The uncorrected weight has one Sobol block of 256 points, and the corrected one has (8, 32). Each of
five chains makes five million calls.

{bias_claims(target, chains)}

{lab.plot("compare", "errors", "Error of the mean, with and without the correction")}
{lab.plot("iid", "distances", "The exact TV of independent points against M")}

### The exact target of independent points

On 161 × 161 states over [-2.75, 2.75]². The paper does not give its grid's extent, on which these
figures depend; this one was chosen to match it.

{iid}
"""
