import itertools
import json

import pytest

from support.harness import EXAMPLES


@pytest.fixture
def toy(plugin_library):
    """A quick run on a normal posterior; tests/plugins/accident.cpp can stop it at any point."""
    return {
        "seed": 7,
        "plugins": [str(plugin_library("accident"))],
        "loss": {"name": "accident"},
        "beta": 1,
        "prior": {"*": {"family": "normal", "mean": 0, "sd": 10}},
        "sampler": {"draws": 1500},
    }


@pytest.fixture
def gandk():
    config = json.loads((EXAMPLES / "gandk.json").read_text())
    config["loss"]["data"] = str(EXAMPLES / "data/gandk.csv")
    return config | {"sampler": {"draws": 500}}


@pytest.fixture
def spans():
    """The first and last evaluation of each stage of a result."""

    def find(result):
        stages = ["locate", "screen", "audit", "warmup", "sampling"]
        ends = list(itertools.accumulate(result["cost"][name]["evaluations"] for name in stages))
        return dict(zip(stages, itertools.pairwise([0, *ends]), strict=True))

    return find


@pytest.fixture
def snapshot():
    """Every file under a folder, with its bytes."""
    return lambda folder: {
        str(path.relative_to(folder)): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }
