import random
import sys

for request in sys.stdin:
    count, arm_effect, cue_effect, seed = map(float, request.split())
    random.seed(int(seed))
    for _ in range(int(count)):
        arm, cued = map(float, next(sys.stdin).split())
        print(random.gauss(arm_effect * arm + cue_effect * cued, 1))
    print("end", flush=True)
