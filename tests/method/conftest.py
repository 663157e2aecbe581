import pytest


@pytest.fixture
def hard(plugin_library):
    """A run file for the loss of tests/plugins/hard.cpp, with a flat prior unless one is given."""

    def config(options, **keys):
        return {
            "seed": 1,
            "plugins": [plugin_library("hard")],
            "loss": {"name": "hard", "options": options},
            "beta": 1,
            "prior": {"*": {"family": "flat"}},
        } | keys

    return config
