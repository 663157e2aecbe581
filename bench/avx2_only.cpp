// Loaded through LD_PRELOAD, this keeps the program and its plugins off AVX-512.
#include <hwy/targets.h>

namespace {

[[gnu::constructor]] void disable_wider_targets() { hwy::DisableTargets(HWY_AVX2 - 1); }

}  // namespace
