"""Builds C and C++ against the SDK, as a third party does."""

import json
import shutil

import numpy as np

from support.harness import BUILD, ROOT, execute

INCLUDE = ROOT / "sdk/include"
FROZEN = ROOT / "tests/guards/frozen"
LIBRARY = BUILD / "lib/libscbd.so.1"
# With the data and any simulator of the normal model, this has the reference "newcomb-mmd".
NEWCOMB_MMD = {
    "seed": 1,
    "loss": {"name": "mmd", "options": {"columns": ["dat"], "bandwidth": 8}},
    "beta": 330,
    "prior": {
        "mu": {"family": "uniform", "lower": 0, "upper": 50},
        "sigma": {"family": "uniform", "lower": 0, "upper": 20},
    },
}


def build_plugin(source, library, *flags, compiler="gcc", include=INCLUDE):
    execute(compiler, "-shared", "-fPIC", f"-I{include}", source, "-o", library, "-lm", *flags)
    return library


def build_project(source, build, *flags, **options):
    configured = execute("cmake", "-S", source, "-B", build, *flags, **options)
    built = execute("cmake", "--build", build, **options)
    assert "warning" not in (configured.stderr + built.stderr).lower()
    return build


def build_embedder(folder, include=FROZEN / "include"):
    program = folder / "embedder"
    sources = [FROZEN / "embedder.c", FROZEN / "plugin.c"]
    execute("gcc", f"-I{include}", *sources, LIBRARY, f"-Wl,-rpath,{LIBRARY.parent}", "-o", program)
    return program


def run_embedder(program, run_file, *overrides):
    """What it wrote, with `draws` as in a Run. The library itself prints and writes nothing."""
    folder = program.parent / "empty"
    folder.mkdir(exist_ok=True)
    output = program.with_suffix(".json")
    done = execute(program, run_file, output, *overrides, cwd=folder)
    assert (done.stdout, done.stderr, list(folder.iterdir())) == ("", "", [])
    written = json.loads(output.read_text())
    chains = written["chains"]
    return written | {"draws": {key: np.array([c[key] for c in chains]) for key in chains[0]}}


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def edited_headers(folder, header, old, new, include=INCLUDE):
    copy = shutil.copytree(include, folder / "include")
    edit(copy / "scbd" / header, old, new)
    return copy
