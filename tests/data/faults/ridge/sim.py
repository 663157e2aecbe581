"""Only the product of a and b is identified."""

import sys

for request in sys.stdin:
    count, a, b = request.split()
    for _ in range(int(count)):
        print(float(a) * float(b) + 2 * float(sys.stdin.readline()))
    print("end", flush=True)
