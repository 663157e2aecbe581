"""The examples of the paper's losses."""

import json

import numpy as np
import pandas as pd
import pytest

from support.harness import EXAMPLES, assert_posterior


@pytest.mark.parametrize(("example", "loss"), [("crps", "crps-power"), ("random-phase",) * 2])
def test_example_gives_the_known_posterior(run, reference, example, loss):
    assert_posterior(run(EXAMPLES / f"{example}.json").result, reference[loss]["posterior"])


def test_ftir_example_matches_quadrature_and_covers_its_scales(run, grid_posterior):
    scales = {"log_sigma1": 0.6, "log_sigma3": 1.3}
    exact = grid_posterior(EXAMPLES / "ftir.json", dict.fromkeys(scales, (-2, 3.5)))
    assert_posterior(run(EXAMPLES / "ftir.json").result, exact)
    for name, scale in scales.items():
        assert abs(exact[name]["mean"] - np.log(scale)) < 2 * exact[name]["sd"]


def test_spectra_saved_in_rows_give_the_same_loss(cli, run_file, tmp_path):
    def loss(path):
        example = json.loads((EXAMPLES / "ftir.json").read_text())
        example["loss"]["data"] = path
        done = cli("eval", run_file(example), "--theta", "log_sigma1=-0.5,log_sigma3=0.2")
        return json.loads(done.stdout)["reference"]

    expected = loss(EXAMPLES / "data/spectra.csv")
    rows = pd.read_csv(EXAMPLES / "data/spectra.csv", index_col=0).T
    labelled = rows.copy()
    labelled.insert(0, "Group", [name.split("_")[0] for name in rows.index])
    labelled.insert(0, "Sample", np.arange(len(rows)) // 2 + 1)
    labelled["Run"] = [1, 2] * (len(rows) // 2)
    forms = {
        "names": rows.to_csv(),
        "bare": rows.to_csv(index=False, header=False),
        "wavenumbers": rows.to_csv(index=False),
        "labels": labelled.to_csv(index=False),
        "numbered": labelled.reset_index(drop=True).to_csv(sep=";", decimal=","),
        "labels-without-header": labelled.to_csv(index=False, header=False),
    }
    for name, text in forms.items():
        (tmp_path / f"{name}.csv").write_text(text)
        assert loss(f"{name}.csv") == expected, name
