"""Builds dist/scbd-*.whl, which needs only the C and C++ runtimes of a system with glibc 2.28."""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "build/standalone"
CONDA = WORK / "conda"
DEBIAN = WORK / "debian"
PLATFORM = "manylinux_2_28_x86_64"

# conda-forge lacks the first two. Its minizip is another library, and its Highway needs a newer
# libgcc than PLATFORM has.
FROM_DEBIAN = ["librandom123-dev", "libvalijson-dev", "libminizip-dev", "libhwy-dev", "libhwy1"]
# The conda packages whose code is compiled into our binaries, and so shows as no file.
COMPILED_IN = [
    *("cli11", "eigen", "expat", "fmt", "libboost-headers"),
    *("libstdcxx", "nlohmann_json", "xxhash", "zlib"),
]


def run(*command: str | Path, **variables: str) -> None:
    subprocess.run(command, env=os.environ | variables, check=True)


def python(module: str, *arguments: str | Path, **variables: str) -> None:
    # auditwheel looks for patchelf on the PATH.
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run(sys.executable, "-m", module, *arguments, PATH=path, **variables)


def emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def install_conda_packages() -> None:
    listed = (ROOT / "scripts/packages/wheel.conda").read_text()
    installed = CONDA / "installed.conda"
    if installed.exists() and installed.read_text() == listed:
        return
    client = next(filter(None, map(shutil.which, ["micromamba", "mamba", "conda"])), None)
    if client is None:
        sys.exit("The wheel is built with conda-forge's compiler: install micromamba or conda.")
    packages = [line for line in listed.splitlines() if not line.startswith("#")]
    shutil.rmtree(CONDA, ignore_errors=True)
    channel = ["--override-channels", "--channel", "conda-forge"]
    run(client, "create", "--yes", "--quiet", "--prefix", CONDA, *channel, *packages)
    installed.write_text(listed)


def copy_debian_packages() -> None:
    """Into a prefix of their own, since /usr/include also holds the system's newer glibc."""
    emptied(DEBIAN)
    for name in subprocess.check_output(["dpkg", "-L", *FROM_DEBIAN], text=True).splitlines():
        if name.startswith(("/usr/include/", "/usr/lib/")) and Path(name).is_file():
            copy = DEBIAN / name.lstrip("/")
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(name, copy, follow_symlinks=False)


def compile_wheel(jobs: int) -> Path:
    settings = {
        "CMAKE_PREFIX_PATH": f"{CONDA};{DEBIAN}/usr",
        "CMAKE_LIBRARY_ARCHITECTURE": "x86_64-linux-gnu",
        "CMAKE_IGNORE_PREFIX_PATH": "/;/usr;/usr/local",
        # auditwheel would take zlib and Expat for granted, but a minimal system may lack them.
        "EXPAT_LIBRARY": f"{CONDA}/lib/libexpat.a",
        "ZLIB_LIBRARY": f"{CONDA}/lib/libz.a",
        "SCBD_minizip_LIBRARY": f"{DEBIAN}/usr/lib/x86_64-linux-gnu/libminizip.a",
        "SCBD_MPI": "OFF",
        "SCBD_STANDALONE": "ON",
    }
    options = [f"-Ccmake.define.{key}={value}" for key, value in settings.items()]
    options += [f"-Cbuild-dir={WORK}/cmake", "--no-deps", "--no-build-isolation", "--verbose"]
    folder = emptied(WORK / "unrepaired")
    compilers = f"{CONDA}/bin/x86_64-conda-linux-gnu-"
    variables = {"CC": f"{compilers}gcc", "CXX": f"{compilers}g++"}
    variables["CMAKE_BUILD_PARALLEL_LEVEL"] = str(jobs)
    python("pip", "wheel", ROOT, "--wheel-dir", folder, *options, **variables)
    return next(folder.glob("*.whl"))


def bundle_libraries(wheel: Path) -> Path:
    """Fails if any binary needs more of the system than PLATFORM promises."""
    folder = emptied(WORK / "repaired")
    libraries = f"{CONDA}/lib:{DEBIAN}/usr/lib/x86_64-linux-gnu"
    options = ["--plat", PLATFORM, "--only-plat", "--wheel-dir", str(folder)]
    python("auditwheel", "repair", *options, wheel, LD_LIBRARY_PATH=libraries)
    return next(folder.glob("*.whl"))


def conda_notices(package: dict[str, Any]) -> list[Path]:
    installed = [CONDA / name for name in package["files"] if name.startswith("share/licenses/")]
    return [*(Path(package["extracted_package_dir"]) / "info/licenses").rglob("*"), *installed]


def debian_notices(package: str) -> list[Path]:
    """A package's own file, and the common licences that it refers to."""
    own = Path("/usr/share/doc") / package / "copyright"
    common = re.findall(r"/usr/share/common-licenses/[\w.-]*\w", own.read_text())
    return [own, *map(Path, sorted(set(common)))]


def notices(bundled: list[Path]) -> Iterator[tuple[str, list[Path]]]:
    """The files of each package that has code in the wheel."""
    packages = [json.loads(path.read_text()) for path in CONDA.glob("conda-meta/*.json")]
    wanted = set(COMPILED_IN)
    for library in bundled:
        name = re.sub(r"-[0-9a-f]{8}(?=\.so)", "", library.name)  # auditwheel adds a hash.
        owners = {package["name"] for package in packages if f"lib/{name}" in package["files"]}
        if not owners and not any(DEBIAN.rglob(name)):
            sys.exit(f"{name} is in the wheel, but in none of the packages that it is built from.")
        wanted |= owners
    by_name = {package["name"]: package for package in packages}
    for name in sorted(wanted):
        yield f"{name}-{by_name[name]['version']}", conda_notices(by_name[name])
    for name in FROM_DEBIAN:
        yield name, debian_notices(name)


def add_notices(wheel: Path, destination: Path) -> Path:
    python("wheel", "unpack", wheel, "--dest", emptied(WORK / "unpacked"))
    (contents,) = (WORK / "unpacked").iterdir()
    (metadata,) = contents.glob("*.dist-info")
    for name, paths in notices(list(contents.glob("scbd.libs/*"))):
        files = [path for path in paths if path.is_file()]
        if not files:
            sys.exit(f"The package {name} has no notice to put in the wheel.")
        folder = emptied(metadata / "licenses" / name)
        for path in files:
            shutil.copy(path, folder)
    destination.mkdir(parents=True, exist_ok=True)
    python("wheel", "pack", contents, "--dest-dir", destination)
    return destination / wheel.name


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=ROOT / "dist")
    arguments = parser.parse_args()
    install_conda_packages()
    copy_debian_packages()
    wheel = add_notices(bundle_libraries(compile_wheel(arguments.jobs)), arguments.out)
    python("auditwheel", "show", wheel)


if __name__ == "__main__":
    main()
