"""Runs the program on one of the paper's run files, and keeps account of what was run."""

import json
import resource
import shlex
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]

Json = dict[str, Any]


class RunFailed(Exception):
    pass


def rows(table: list[Json], **wanted: object) -> list[Json]:
    return [row for row in table if wanted.items() <= row.items()]


def only(table: list[Json], **wanted: object) -> Json:
    (row,) = rows(table, **wanted)
    return row


def grid(names: tuple[str, ...], extent: float, points: int) -> Json:
    return {"grid": dict.fromkeys(names, {"lower": -extent, "upper": extent, "points": points})}


def set_flags(changes: Json) -> list[str]:
    compact = {key: json.dumps(value, separators=(",", ":")) for key, value in changes.items()}
    return [word for key, text in compact.items() for word in ("--set", f"{key}={text}")]


def seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@dataclass
class Lab:
    name: str
    program: Path
    work: Path
    small: bool
    reuse: bool
    data: Path | None = None  # In place of the run file's table.
    shrunk: Json = field(default_factory=dict)  # What a small version changes in every run.
    commands: list[str] = field(default_factory=list)
    plots: dict[str, Path] = field(default_factory=dict)  # By their names beside the page.
    seconds: float = 0

    def folder(self, key: str) -> Path:
        return self.work.resolve() / f"{self.name}-{key}"

    def run(self, key: str, command: str, changes: Json | None = None) -> Json:
        """Gives study.json or result.json. `key` names the output folder."""
        changes = (changes or {}) | (self.shrunk if self.small else {})
        words = [*command.split(), f"examples/paper/{self.name}.json", *set_flags(changes)]
        self.commands.append(shlex.join(["scbd", *words]))
        if self.data:
            words += set_flags({"loss.data": str(self.data)})

        folder = self.folder(key)
        stamp = folder / "done.json"
        asked = [*words, (ROOT / f"examples/paper/{self.name}.json").read_text()]
        if not (self.reuse and stamp.exists() and json.loads(stamp.read_text())["asked"] == asked):
            print(self.commands[-1], file=sys.stderr)
            stamp.unlink(missing_ok=True)
            before = seconds_of_children()
            done = subprocess.run(
                [self.program.resolve(), *words, "--out", folder, "--force", "--quiet"],
                cwd=ROOT,
                capture_output=True,
                text=True,
                check=False,
            )
            if done.returncode != 0:
                raise RunFailed(f"That ended with status {done.returncode}:\n{done.stderr}")
            seconds = seconds_of_children() - before
            stamp.write_text(json.dumps({"asked": asked, "seconds": seconds}))
        self.seconds += json.loads(stamp.read_text())["seconds"]
        output = folder / ("study.json" if command.startswith("study") else "result.json")
        found: Json = json.loads(output.read_text())
        return found

    def plot(self, key: str, name: str, description: str) -> str:
        """The Markdown for a plot that the run `key` made."""
        file = f"{self.name}-{key}.svg"
        self.plots[file] = self.folder(key) / f"study-{name}.svg"
        return f"![{description}](reproduction/{file})"
