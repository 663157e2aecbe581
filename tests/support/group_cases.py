"""Problems with groups, beside their exact posteriors."""

import json

import numpy as np
import pandas as pd
from scipy import special, stats

import scbd
from support.harness import BUILD, ROOT
from support.likelihood_cases import BURSTING, poisson_beta

SUBJECTS = ROOT / "tests/data/subjects.csv"
# By NUTS on the exact likelihood. That of the real table has 2% of uniform lapses.
POOLED_SUBJECTS = json.loads((ROOT / "tests/data/groups.json").read_text())
DIFFUSION = {
    "drift": stats.norm(0, 1),
    "drift_stim_WL": stats.norm(0, 1),
    "drift_stim_WW": stats.norm(0, 1),
    "bound": stats.uniform(0.3, 2.2),
    "delay": stats.uniform(0, 1),
}
VARYING = ["drift", "bound", "delay"]


def root_mean_square(values, axis=None):
    return np.sqrt(np.mean(np.square(values), axis=axis))


def gaps_from(result, exact):
    """In exact sds, for the population and for the groups; and each sd over the exact one."""
    gaps, ratios = ([], []), []
    for name, known in exact.items():
        found = result.summary[name]
        gaps["[" in name].append((found["mean"] - known["mean"]) / known["sd"])
        ratios.append(found["sd"] / known["sd"])
    return root_mean_square(gaps[0]), root_mean_square(gaps[1]), np.array(ratios)


def fit_subjects(path, **settings):
    settings = {"columns": ["response", "rt"], "covariates": "stim", "budget": 1e6} | settings
    return scbd.fit("drift-diffusion", path, DIFFUSION, groups="subj_idx", vary=VARYING, **settings)


def fit_exact_diffusion(table, prior, options, **keys):
    config = {
        "plugins": [BUILD / "tests/plugins/wiener.so"],
        "loss": {"name": "wiener", "options": options},
        "prior": scbd._priors.prior_specs(prior),
    }
    return scbd.run(config | keys, data=table, seed=1)


def fit_subjects_exactly(path, outliers):
    table = pd.get_dummies(pd.read_csv(path), columns=["stim"], dtype=float)
    options = {"covariates": ["stim_WL", "stim_WW"], "outliers": outliers}
    groups = {"column": "subj_idx", "vary": VARYING}
    return fit_exact_diffusion(table, DIFFUSION, options, groups=groups)


def pooled_means(table, prior_sd):
    """The exact posterior of unit normal rows with pooled means, under a centred normal prior.

    Given mu and tau, a group's mean is normal. So a grid over those two is all that it takes.
    """
    means, sizes = table.groupby("site")["y"].mean(), table.groupby("site").size()
    mu, tau = np.meshgrid(np.linspace(-4, 4, 801), (np.arange(400) + 0.5) / 400)
    centre, spread = prior_sd * mu, prior_sd * tau
    logs = stats.norm.logpdf(mu, 0, np.sqrt(1 - tau**2))
    for label, mean in means.items():
        logs += stats.norm.logpdf(mean, centre, np.sqrt(spread**2 + 1 / sizes[label]))
    weights = special.softmax(logs)

    def moments(values, variances=0):
        mean = np.sum(weights * values)
        return {"mean": mean, "sd": np.sum(weights * ((values - mean) ** 2 + variances)) ** 0.5}

    exact = {"mu": moments(centre), "mu_spread": moments(spread)}
    for label, mean in means.items():
        variance = 1 / (sizes[label] + spread**-2)
        own = variance * (sizes[label] * mean + centre / spread**2)
        exact[f"mu[{label}]"] = moments(own, variance)
    return exact


LINES = {"mu": stats.norm(0, 2), "sigma": stats.uniform(0.3, 1.7), "x": stats.norm(0, 1)}


def line(theta, rng, size, covariates):
    return rng.normal(theta["mu"] + theta["x"] * covariates["x"], theta["sigma"])


def hierarchy_of_lines(number, sizes):
    """A table from the model of pooling itself, and the true value of every result."""
    rng, truth = np.random.default_rng([number, len(sizes)]), {}
    site = np.repeat(np.arange(len(sizes)), sizes)
    thetas = {}
    for name, law in LINES.items():
        tau = rng.random()
        mu = rng.normal(0, np.sqrt(1 - tau**2))
        low, typical, high = law.ppf(special.ndtr([mu - tau, mu, mu + tau]))
        own = law.ppf(special.ndtr(rng.normal(mu, tau, len(sizes))))
        truth |= {name: typical, f"{name}_spread": (high - low) / 2}
        truth |= {f"{name}[{g}]": value for g, value in enumerate(own)}
        thetas[name] = own[site]
    x = rng.normal(size=len(site))
    return {"y": line(thetas, rng, len(x), {"x": x}), "x": x, "site": site}, truth


def hierarchy_coverage(numbers):
    """Of 95% intervals: for typical values, for spreads and for the groups' own."""
    held = [], [], []
    for number in numbers:
        table, truth = hierarchy_of_lines(number, [1, 3, 5, 10, 10, 20, 20, 30])
        result = scbd.fit(
            line, table, LINES, covariates="x", groups="site", budget=60_000, seed=number
        )
        for name, value in truth.items():
            ends = result.summary[name]["quantiles"]
            kind = 2 if "[" in name else int(name.endswith("_spread"))
            held[kind].append(ends["0.025"] < value < ends["0.975"])
    return [np.mean(one) for one in held]


def generated_genes(count, cells=60):
    """At thetas from the prior whose counts stay under 60, as those of the real genes do."""
    rng, rows = np.random.default_rng(count), []
    while len(rows) < count:
        on, off, rate = (
            law.rvs(20 * count, random_state=rng)[:, None] for law in BURSTING.values()
        )
        drawn = rng.poisson(rate * rng.beta(on, off, (len(on), cells)))
        rows += list(drawn[drawn.max(1) < 60][: count - len(rows)])
    return pd.DataFrame({"gene": np.repeat(np.arange(count), cells), "count": np.ravel(rows)})


def fit_genes(table, **settings):
    settings = {"budget": 1e6, "seed": 1} | settings
    return scbd.fit("bursting", table, BURSTING, groups="gene", pooling="none", **settings)


def gene_gaps(result, table):
    """For each parameter's logarithm: the gap in exact sds, and the median ratio of sds.

    The exact posteriors weigh 300,000 draws of the prior.
    """
    rng = np.random.default_rng(0)
    thetas = np.column_stack([law.rvs(300_000, random_state=rng) for law in BURSTING.values()])
    thetas = thetas[np.argsort(thetas[:, 2])]
    with np.errstate(all="ignore"):
        logs = np.vstack([poisson_beta(part, 59) for part in np.array_split(thetas, 100)])
    logs, values, gaps, ratios = np.maximum(logs, -1e4), np.log(thetas), [], []
    for gene, counts in table.groupby("gene")["count"]:
        weights = special.softmax(logs @ np.bincount(counts, minlength=60))
        mean = weights @ values
        sd = np.sqrt(weights @ (values - mean) ** 2)
        draws = np.log([result.draws[f"{name}[{gene}]"].ravel() for name in BURSTING])
        gaps.append((draws.mean(1) - mean) / sd)
        ratios.append(draws.std(1) / sd)
    return root_mean_square(gaps, 0), np.median(ratios, 0)
