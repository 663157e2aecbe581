"""Random problems with known posteriors: none may be wrong without a warning that says so."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

from support.harness import execute
from support.random_problems import DESCRIPTIVE_WARNINGS, random_problem


@dataclass
class Outcome:
    label: str
    single_mode: bool
    errors: list
    warnings: set

    @property
    def silently_wrong(self):
        return bool(self.errors) and self.warnings <= DESCRIPTIVE_WARNINGS


@pytest.fixture
def solve(program, plugin_library, tmp_path):
    def outcome(number, **keys):
        problem = random_problem(number, plugin_library("known"))
        path, folder = tmp_path / f"{number}.json", tmp_path / "out" / str(number)
        path.write_text(json.dumps(problem.config | keys))
        flags = ["--out", folder, "--force", "--threads", 1]
        done = execute(program, "run", path, *flags, status=None)
        single_mode = len(problem.mode_masses) == 1
        if done.returncode != 0:
            return Outcome(problem.label, single_mode, [done.stderr[-300:]], {"no result"})
        result = json.loads((folder / "result.json").read_text())
        errors = problem.errors(result)
        modes = result["shape"]["modes"]
        masses = np.array([mode["mass"] for mode in modes])
        if len(masses) != len(problem.mode_masses):
            errors.append(f"{len(masses)} modes are reported")
        elif np.any(np.abs(masses - problem.mode_masses) > [0.01 + 4 * m["mcse"] for m in modes]):
            errors.append(f"the masses are {masses}, not {problem.mode_masses}")
        warnings = {warning["code"] for warning in result["warnings"]}
        return Outcome(problem.label, single_mode, errors, warnings)

    return outcome


# The first of the list with at most six parameters, two of each shape.
@pytest.mark.parametrize("number", [0, 7, 8, 15, 2, 9, 3, 24, 4, 25, 5, 19, 6, 13])
def test_a_random_problem_comes_out_right(solve, number):
    outcome = solve(number)
    assert outcome.errors == [], outcome.label
    assert outcome.warnings <= (set() if outcome.single_mode else {"several-modes"})


def test_a_skewed_posterior_of_twenty_parameters_runs(solve):
    outcome = solve(11)
    assert "skewed (2.2), 20 parameters" in outcome.label
    assert (outcome.errors, outcome.warnings) == ([], set())


def test_a_light_second_peak_does_not_hide_a_heavy_tail(solve):
    outcome = solve(187)
    assert "heavy (1.0), 8 parameters" in outcome.label
    assert outcome.errors == []


@pytest.mark.release
def test_a_pilot_that_fits_one_component_to_a_banana_still_covers_its_tails(solve):
    outcomes = [solve(225, seed=seed) for seed in range(1, 41)]
    assert "banana (1.1), 8 parameters" in outcomes[0].label
    assert [one for one in outcomes if one.silently_wrong] == []


@pytest.mark.release
def test_three_hundred_random_problems(solve):
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(solve, range(300)))
    right = [one for one in outcomes if not one.errors]
    single = [one for one in right if one.single_mode]
    warned = [one for one in single if one.warnings]
    for one in outcomes:
        if one.errors or one in warned:
            print(one)
    print(f"{len(right)} are right; {len(warned)} of the {len(single)} with one mode are warned of")
    assert [one for one in outcomes if one.silently_wrong] == []
    assert len(right) >= 0.97 * len(outcomes)
    assert len(warned) <= 0.1 * len(single)
