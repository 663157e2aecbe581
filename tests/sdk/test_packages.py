"""The main job from each form in which the product ships, outside the checkout."""

import json
import os
import shutil
import sys

import pytest

from support.harness import BUILD, EXAMPLES, ROOT, Run, assert_posterior, execute
from support.native import build_project

# The compilers' names as CMake finds them by itself, so that ccache has every object already.
SAME_COMPILERS = {"CC": os.environ.get("CC", "cc"), "CXX": os.environ.get("CXX", "c++")}


@pytest.fixture
def main_job(tmp_path, reference):
    """Runs g-and-k with a program, and checks that its plugins came from under `home`."""
    job = tmp_path / "job"
    shutil.copytree(EXAMPLES / "data", job / "data")
    shutil.copy(EXAMPLES / "gandk.json", job)

    def call(program, home):
        execute(program, "run", "gandk.json", "--out", "out", cwd=job)
        result = Run(job / "out").result
        assert_posterior(result, reference["gandk-mmd"]["posterior"])
        assert f"{home}/" in json.dumps(result["plugins"])
        assert str(BUILD) not in json.dumps(result["plugins"])
        return job

    return call


def check_python_installation(venv, main_job):
    job = main_job(venv / "bin/scbd", venv)
    script = "import scbd; print(scbd.run('gandk.json').summary['g']['mean'])"
    mean = execute(venv / "bin/python", "-c", script, cwd=job).stdout
    assert float(mean) == Run(job / "out").result["posterior"]["g"]["mean"]
    execute(venv / "bin/scbd", "plugin", "new", "mine", cwd=job)
    build_project("mine", "mine/build", cwd=job)
    execute(venv / "bin/scbd", "plugin", "check", "mine/build/mine.so", cwd=job)


def new_venv(folder):
    execute(sys.executable, "-m", "venv", folder)
    return folder


def test_a_moved_prefix(prefix, main_job):
    main_job(prefix / "bin/scbd", prefix)
    for binary in [prefix / "bin/scbd", *prefix.glob("lib/**/*.so*")]:
        assert str(ROOT) not in execute("readelf", "-d", binary).stdout


def test_the_debian_package(tmp_path, main_job):
    execute("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("scbd_*.deb")
    depends = execute("dpkg-deb", "--field", package, "Depends").stdout
    assert all(name in depends for name in ("libtbb", "libhwy", "libfmt", "libboost-filesystem"))
    assert "mpi" not in depends
    execute("dpkg-deb", "--extract", package, tmp_path / "root")
    main_job(tmp_path / "root/usr/bin/scbd", tmp_path / "root")


def test_a_wheel(tmp_path, main_job):
    pip_wheel = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation"]
    execute(*pip_wheel, ROOT, "-w", tmp_path, env=SAME_COMPILERS, timeout=3600)
    (wheel,) = tmp_path.glob("scbd-*.whl")
    venv = new_venv(tmp_path / "venv")
    execute(venv / "bin/pip", "install", "--no-compile", wheel)
    check_python_installation(venv, main_job)
    assert list(venv.glob("lib/*/site-packages/scbd/py.typed"))

    (library,) = venv.glob("lib/*/site-packages/scbd/native/lib/libscbd.so.1")
    library.write_bytes(library.read_bytes().replace(b"libtbb.so", b"libtbx.so"))
    message = execute(venv / "bin/python", "-c", "import scbd", status=1).stderr
    assert "libtbx.so" in message
    assert "apt-get install" in message


@pytest.mark.release
def test_pip_installs_from_a_git_url(tmp_path, main_job):
    venv = new_venv(tmp_path / "venv")
    execute(venv / "bin/pip", "install", f"git+{ROOT.as_uri()}", env=SAME_COMPILERS, timeout=3600)
    check_python_installation(venv, main_job)


def test_a_build_names_the_missing_packages(tmp_path):
    hidden = ["-DCMAKE_DISABLE_FIND_PACKAGE_TBB=ON", "-DCMAKE_DISABLE_FIND_PACKAGE_hwy=ON"]
    done = execute("cmake", "-S", ROOT, "-B", tmp_path, "-G", "Ninja", *hidden, status=1)
    assert "apt-get install libhwy-dev libtbb-dev" in done.stderr
