// Every constant that steers a decision and that neither the paper nor the run file fixes.
//
// Each part is defined in a header of its own in this folder, with the reason for each value, so
// that changing one stage's constants recompiles only that stage. They trade time against caution:
// none changes the target that given blocks define. The headers hold nothing but constants, so any
// layer may include them.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace scbd {

struct TuningPolicy {
  // Locating the posterior.
  struct Search;
  struct Descent;
  struct Pilot;
  struct SmoothedSearch;
  struct Regression;
  struct Round;
  // Choosing blocks.
  struct BlockSize;
  struct Race;
  struct Screen;
  struct FarScreen;
  struct Audit;
  struct Selection;
  struct Resampling;
  // Sampling.
  struct Proposal;
  struct Warmup;
  struct Sampling;
  struct Watch;
  struct Comparator;
  struct Guide;
  struct FitError;
  // Judging the result.
  struct Calibration;
  struct Verdict;
};

}  // namespace scbd
