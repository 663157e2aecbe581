"""A normal simulator with a common mistake: it ignores the seed that it is sent."""

import random
import sys

for request in sys.stdin:
    count, mu, sigma = request.split()
    for _ in range(int(count)):
        sys.stdin.readline()
        random.seed(42)
        print(random.gauss(float(mu), float(sigma)))
    print("end", flush=True)
