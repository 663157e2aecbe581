"""Checks that includes point down the layers, and that the core and the plugins stay apart."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

# From the bottom up. A folder may include itself and the levels below its own.
LEVELS = [
    ["base"],
    ["runtime"],
    ["input"],
    ["problem"],
    ["weight"],
    ["analysis"],
    ["simulations"],
    ["surrogate"],
    ["sampler"],
    ["selection"],
    ["locate"],
    ["likelihood"],
    ["preflight"],
    ["tuning"],
    ["methods"],
    ["calibration"],
    ["diagnostics"],
    ["store"],
    ["report"],
    ["pipeline"],
    ["studies"],
    ["check"],
    ["cli", "api"],
]
LEVEL_OF = {folder: level for level, folders in enumerate(LEVELS) for folder in folders}
SEE_THE_ABI = {"runtime", "check", "api"}
NUMERICAL = {
    "weight",
    "analysis",
    "surrogate",
    "sampler",
    "selection",
    "simulations",
    "locate",
    "likelihood",
    "preflight",
    "tuning",
}
INPUT_AND_OUTPUT = ("nlohmann/", "filesystem", "fstream", "iostream", "cstdio")

INCLUDE = re.compile(r'^\s*#\s*include\s*([<"])([^>"]+)[>"]', re.MULTILINE)
TOKEN = re.compile(
    r"""//[^\n]* | /\*.*?\*/ | \#\s*include[^\n]* | '(?:\\.|[^'\\])'
        | R"(\w*)\((?P<raw>.*?)\)\1" | "(?P<plain>(?:\\.|[^"\\\n])*)" """,
    re.DOTALL | re.VERBOSE,
)


def sources(folder: Path) -> Iterator[tuple[Path, str]]:
    for path in sorted(folder.rglob("*")):
        if path.suffix in {".c", ".h", ".cpp", ".hpp"}:
            yield path, path.read_text()


def core_faults(root: Path) -> Iterator[tuple[Path, str]]:
    bundled = [path.name for kind in ("losses", "rules") for path in root.glob(f"plugins/{kind}/*")]
    bundled_name = re.compile(rf"(?<![\w-])({'|'.join(bundled)})(?![\w-])")
    for path, text in sources(root / "core"):
        layer = path.relative_to(root / "core").parts[0]
        if layer not in LEVEL_OF:
            yield path, "is in no layer"
            continue
        for bracket, name in INCLUDE.findall(text):
            target = name.split("/")[0]
            if bracket == '"' or target in LEVEL_OF or ".." in name:
                below = LEVEL_OF.get(target, len(LEVELS)) < LEVEL_OF[layer]
                if ".." in name or not (below or target == layer):
                    yield path, f"includes {name}, which is not below {layer}"
            elif target == "scbd" and layer not in SEE_THE_ABI:
                yield path, f"includes {name}, but {layer} must reach plugins through runtime"
            elif layer in NUMERICAL and name.startswith(INPUT_AND_OUTPUT):
                yield path, f"includes {name}, but numerical code sees no JSON, file or terminal"
        for token in TOKEN.finditer(text):
            if found := bundled_name.search(token["raw"] or token["plain"] or ""):
                yield path, f"names the bundled plugin {found[1]}"


def outside_faults(root: Path, folder: str) -> Iterator[tuple[Path, str]]:
    """A plugin may include the SDK, plugins/common and its own files; the SDK only itself."""
    for path, text in sources(root / folder):
        own = path.parent if folder == "plugins" else root / "sdk"
        for bracket, name in INCLUDE.findall(text):
            places = [(base / name).resolve() for base in (path.parent, root / "plugins")]
            found = next((place for place in places if place.is_file()), None)
            if found is not None:
                allowed = found.is_relative_to(own) or (
                    folder == "plugins" and found.is_relative_to(root / "plugins/common")
                )
            elif folder == "sdk":
                allowed = bracket == "<" and (
                    "/" not in name or name.startswith(("scbd/", "R_ext/"))
                )
            else:
                allowed = not (root / "core" / name).exists()
            if not allowed:
                yield path, f"includes {name}, which a third party would not have"


def main() -> int:
    root = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent.parent).resolve()
    faults = [*core_faults(root), *outside_faults(root, "plugins"), *outside_faults(root, "sdk")]
    for path, fault in faults:
        print(f"{path.relative_to(root)}: {fault}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
