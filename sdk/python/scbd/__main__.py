"""The `scbd` command: hands over to the program inside the package."""

import os
import signal
import sys

from ._native import PREFIX


def main() -> None:
    # Python ignores these, and a program that it starts would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    program = str(PREFIX / "bin/scbd")
    os.execv(program, [program, *sys.argv[1:]])


if __name__ == "__main__":
    main()
