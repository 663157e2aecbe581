// Cheap descents, which ask only whether a start leads to a peak that is known.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/work.hpp"
#include "locate/peak.hpp"
#include "weight/candidate.hpp"
#include "weight/target.hpp"

namespace scbd {

struct RestartEnd {
  Vector position;
  double start_loss = HUGE_VAL;  // Infinite when the start is impossible.
  std::string nan_message;       // When the loss gave NaN at the start.
  std::optional<size_t> peak;    // The one that it led to.
  double potential = HUGE_VAL;   // Where it ended, when that was at no peak.

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.position, self.start_loss, self.nan_message, self.peak, self.potential);
  }
};

// Blocks, and the sd that they leave in the potential's difference over two sds near a peak.
struct RestartBlocks {
  BlockDesign design;
  double noise = 0;
};

class Multistart {
 public:
  // Chooses the smallest blocks of the family of `careful` that show the way to `peak`.
  Multistart(Target target, const Peak& peak, const BlockDesign& careful, const Stream& stream,
             Work& work);

  // They steer by the shapes of the first `guides` peaks, and may end at any.
  std::vector<RestartEnd> descend(const std::vector<Vector>& starts, const std::vector<Peak>& peaks,
                                  size_t guides);

 private:
  RestartBlocks measure(const BlockDesign& design, const Peak& peak);

  Target target_;
  Stream stream_;
  Work& work_;
  uint64_t streams_used_ = 0;
  RestartBlocks cheap_;
  RestartBlocks careful_;
};

}  // namespace scbd
