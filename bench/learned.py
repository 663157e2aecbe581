"""The learned likelihood beside exact posteriors: tables, spoilt tables, groups and series."""

import sys
import warnings
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from accuracy import BUDGET, answers_of, fit, on_all_cores, over_the_limit
from field_models import BURSTS, DIFFUSION, GANDK, Tables
from measure import BUILD, PUBLIC_DATA, ROOT, Effort, Row, Run, Unavailable

LOSS = {"name": "learned-likelihood"}


def shared_with_tests(name: str) -> Any:
    sys.path[:0] = [str(BUILD / "python"), str(ROOT / "tests")]
    warnings.simplefilter("ignore", UserWarning)
    return import_module(f"support.{name}")


def public(name: str) -> Path:
    if not (PUBLIC_DATA / name).exists():
        raise Unavailable(f"{name} is not in the folder SCBD_PUBLIC_DATA")
    return PUBLIC_DATA / name


def listed(values: Any, form: str = ".2f") -> str:
    return ", ".join(f"{value:{form}}" for value in values)


def beside_exact(problems: dict[str, Any], effort: Effort, target: str) -> Iterator[Row]:
    for name, case in problems.items():
        gap, narrowest, widest = case.compare(range(effort.size(3)))
        figure = f"{gap:.2f} sd off, widths {narrowest:.2f} to {widest:.2f}"
        yield Row(f"Learned: {name}", figure, target)


def cases(effort: Effort) -> Iterator[Row]:
    yield from beside_exact(
        shared_with_tests("likelihood_cases").CASES, effort, "≤ 0.4; 0.8 to 1.35"
    )


def groups(effort: Effort) -> Iterator[Row]:
    known = shared_with_tests("group_cases")

    def subjects(path: Path, key: str, target: str) -> Row:
        result = known.fit_subjects(path, seed=1)
        population, own, ratios = known.gaps_from(result, known.POOLED_SUBJECTS[key])
        figure = (
            f"{population:.2f} and {own:.2f} sd off, sds {min(ratios):.2f} to {max(ratios):.2f}"
        )
        return Row(f"Pooled subjects, {key}: the population and the groups", figure, target)

    def genes(label: str, table: Any, outliers: bool) -> Row:
        gaps, ratios = known.gene_gaps(known.fit_genes(table, outliers=outliers), table)
        return Row(
            f"Separate fits: {label}", f"{listed(gaps)} sd off, sds {listed(ratios)}", "≤ 0.25"
        )

    yield subjects(known.SUBJECTS, "generated", "≤ 0.35, 0.5; 0.8 to 1.25")
    coverage = listed(known.hierarchy_coverage(range(effort.size(100))), ".0%")
    yield Row("Pooled coverage: typical values, spreads, groups", coverage, "≥ 90%")
    yield genes("generated genes", known.generated_genes(effort.size(500)), True)
    yield genes("real genes, without outliers", pd.read_csv(public("genes.csv")), False)
    yield subjects(public("cavanagh.csv"), "real", "≤ 0.6")


def series(effort: Effort) -> Iterator[Row]:
    known = shared_with_tests("series_cases")
    problems = known.SERIES_CASES | {"ten columns with gaps": known.TEN_COLUMNS_WITH_GAPS}
    yield from beside_exact(problems, effort, "≤ 0.5; 0.85 to 1.4")
    for share in (0, 0.02):
        coverage = listed(known.series_coverage(range(effort.size(100)), share), ".0%")
        yield Row(f"Coverage on series, with {share:.0%} of the rows spoilt", coverage, "≥ 90%")
    seeds = range(1, 1 + effort.size(4))
    gaps, ratios = np.transpose(
        [known.cad_gaps(public("cad_returns.csv"), k) for k in seeds], (1, 0, 2)
    )
    figure = f"{np.mean(gaps**2) ** 0.5:.2f} sd off, sds {listed(np.median(ratios, 0))}"
    yield Row("Volatility of the Canadian dollar", figure, "≤ 0.5; 0.85 to 1.4")


def one_observation(effort: Effort) -> Iterator[Row]:
    known = shared_with_tests("series_cases")
    for task, (*_, published) in known.SBIBM.items():
        stems = [public("sbibm") / f"{task}-{k + 1}" for k in range(effort.size(3))]
        score = np.mean([known.classifier_score(task, stem) for stem in stems])
        yield Row(f"sbibm's {task}", f"{score:.3f}", f"≤ {published} + 0.04")


def learned_runs(tables: Tables, count: int) -> list[Run]:
    def one(number: int) -> Run:
        return fit(tables.model, tables.make(number)[1], BUDGET | {"seed": number}, LOSS)

    return on_all_cores(one, range(count))


def spoilt_tables(tables: Tables, count: int) -> Iterator[Row]:
    runs = learned_runs(tables, count)
    answers = answers_of(tables, runs)
    low, middle, high = answers.quantiles.transpose(1, 0, 2)
    far_off = (np.abs(middle - answers.truths) > 4 * (high - low) / 3.92).any(axis=1)
    passed = [done.result["verdict"].startswith("This result passed") for done in runs]
    figure = f"{over_the_limit(answers)}; {np.sum(far_off & passed)} of {count} pass over 4 sd off"
    target = "≤ 1.2×, ≥ 93%" if tables.outliers == "clean" else "≤ 1.5×, ≥ 85%"
    yield Row(f"Learned: {tables}", figure, target)
    yield Row("… in the parameters' units", str(answers))


def spoilt(effort: Effort) -> Iterator[Row]:
    for model in (GANDK, BURSTS, DIFFUSION):
        for rows in (100, 1000):
            for kind in ("clean", "near", "far", "spread", "cluster"):
                yield from spoilt_tables(Tables(model, rows, kind), effort.size(100))
