"""The normal model as a program for the `command` simulator. Change `simulate` to make it yours."""

import sys


def simulate(theta: list[float], inputs: list[float]) -> list[float]:
    """One observation, from the parameters and one point's standard normal inputs."""
    mu, sigma = theta
    return [mu + sigma * inputs[0]]


for request in sys.stdin:
    count, *words = request.split()
    theta = [float(word) for word in words]
    lines = []
    for _ in range(int(count)):
        inputs = [float(word) for word in next(sys.stdin).split()]
        lines.append(" ".join(map(str, simulate(theta, inputs))))
    sys.stdout.write("\n".join(lines) + "\nend\n")
    sys.stdout.flush()
