"""The main job from each form in which the product ships, outside the checkout."""

import json
import os
import re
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


@pytest.mark.release
def test_the_debian_package(tmp_path, main_job):
    execute("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("scbd_*.deb")
    depends = execute("dpkg-deb", "--field", package, "Depends").stdout
    assert all(name in depends for name in ("libtbb", "libhwy", "libfmt"))
    assert "mpi" not in depends
    execute("dpkg-deb", "--extract", package, tmp_path / "root")
    main_job(tmp_path / "root/usr/bin/scbd", tmp_path / "root")


@pytest.mark.release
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
@pytest.mark.skipif(not shutil.which("micromamba"), reason="micromamba is not installed")
def test_the_standalone_wheel(tmp_path, main_job):
    jobs = ["--jobs", os.cpu_count()]
    execute(sys.executable, ROOT / "scripts/build_wheel.py", "--out", tmp_path, *jobs, timeout=3600)
    (wheel,) = tmp_path.glob("scbd-*-py3-none-manylinux_2_28_*.whl")
    venv = new_venv(tmp_path / "venv")
    execute(venv / "bin/pip", "install", "--no-compile", wheel)
    check_python_installation(venv, main_job)

    (packages,) = venv.glob("lib/*/site-packages")
    for library in ("tbb", "libhwy", "fmt", "libboost", "libstdcxx", "libvalijson"):
        assert list(packages.glob(f"scbd-*.dist-info/licenses/{library}*/*"))
    runtimes = ("libc.", "libm.", "libdl.", "librt.", "libpthread.", "libgcc_s.", "libstdc++.")
    for binary in [packages / "scbd/native/bin/scbd", *packages.glob("scbd/native/lib/**/*.so*")]:
        for name, path in re.findall(r"(\S+) => (\S+)", execute("ldd", binary).stdout):
            assert name.startswith(runtimes) or path.startswith(str(venv)), f"{binary}: {name}"


@pytest.mark.release
def test_pip_installs_from_a_git_url(tmp_path, main_job):
    venv = new_venv(tmp_path / "venv")
    execute(venv / "bin/pip", "install", f"git+{ROOT.as_uri()}", env=SAME_COMPILERS, timeout=3600)
    check_python_installation(venv, main_job)


def test_a_build_names_the_missing_packages(tmp_path):
    hidden = ["-DCMAKE_DISABLE_FIND_PACKAGE_TBB=ON", "-DCMAKE_DISABLE_FIND_PACKAGE_hwy=ON"]
    done = execute("cmake", "-S", ROOT, "-B", tmp_path, "-G", "Ninja", *hidden, status=1)
    assert "apt-get install libhwy-dev libtbb-dev" in done.stderr


def test_a_build_names_the_libraries_that_are_too_old(tmp_path):
    """Highway as Ubuntu 22.04 has it, with no CMake files, and an old fmt with them."""
    old = tmp_path / "old"
    for path, text in {
        "include/hwy/highway.h": "#define HWY_MAJOR 0\n#define HWY_MINOR 16\n",
        "lib/cmake/fmt/fmt-config.cmake": "",
        "lib/cmake/fmt/fmt-config-version.cmake": "set(PACKAGE_VERSION 7.1.3)\n",
    }.items():
        (old / path).parent.mkdir(parents=True, exist_ok=True)
        (old / path).write_text(text)
    flags = ["-B", tmp_path / "build", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={old}"]
    message = execute("cmake", "-S", ROOT, *flags, status=1).stderr
    assert "Highway is 0.16, and scbd needs 1.0" in message
    assert "fmt is 7.1.3" in message
    assert "apt-get" not in message
