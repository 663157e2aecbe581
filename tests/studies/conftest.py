import json

import pytest


@pytest.fixture
def tilted(plugin_library):
    """tilted(**keys) is a run file for the loss of tests/plugins/tilted.c."""

    def make(**keys):
        return {
            "seed": 1,
            "plugins": [plugin_library("tilted")],
            "loss": {"name": "tilted"},
            "beta": 4,
            "prior": {"theta": {"family": "flat"}},
        } | keys

    return make


@pytest.fixture
def study(run):
    """study(name, dict or path, *flags) gives study.json."""

    def call(name, config, *flags, **options):
        done = run(config, *flags, command=f"study {name}", **options)
        return json.loads((done.folder / "study.json").read_text())

    return call
