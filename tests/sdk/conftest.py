import pytest

from support.harness import BUILD, execute


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    """An installation that was then moved, to a path with a space in it."""
    folder = tmp_path_factory.mktemp("install")
    execute("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved here")
