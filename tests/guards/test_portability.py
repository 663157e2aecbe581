"""What would stop a build on a newer system, or a run on an older one."""

import re
from collections import defaultdict

from support.harness import BUILD, PROGRAM, ROOT, execute

OLDEST_GLIBC = (2, 28)
# What glibc's own headers turn older calls into.
RENAMED = re.compile(r"[fl]?stat(at)?(64)?|__libc_single_threaded|__isoc23_\w+")


def test_fmt_is_included_as_its_current_releases_require():
    """fmt/core.h has no fmt::format from 12.2 on, and fmt::join is in fmt/ranges.h from 11 on."""
    for folder in ("core", "tests/unit", "tests/support", "tests/fuzz", "bench"):
        for path in (ROOT / folder).rglob("*.[ch]pp"):
            text = path.read_text()
            assert "<fmt/core.h>" not in text, path
            assert "fmt::join" not in text or "<fmt/ranges.h>" in text, path


def glibc_symbols(binary):
    """Each as its name and version, whether the binary defines it or needs it."""
    listing = execute("objdump", "-T", binary).stdout
    found = re.findall(r"GLIBC_(\d+)\.(\d+)[.\d]*\)? +(\w+)$", listing, re.MULTILINE)
    return [(name, (int(major), int(minor))) for major, minor, name in found]


def test_we_call_nothing_that_an_old_glibc_lacks():
    versions = defaultdict(list)
    for library in re.findall(
        r"/\S+/(?:libc|libm|ld-[\w-]+)\.so\.\d", execute("ldd", PROGRAM).stdout
    ):
        for name, version in glibc_symbols(library):
            versions[name].append(version)
    assert min(versions["malloc"]) < OLDEST_GLIBC

    for binary in [PROGRAM, *BUILD.glob("lib/**/*.so")]:
        for name, version in glibc_symbols(binary):
            first = min([version, *versions[name]])
            assert first <= OLDEST_GLIBC or RENAMED.fullmatch(name), f"{binary} needs {name}"
