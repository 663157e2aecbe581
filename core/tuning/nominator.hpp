// A race finds candidates in the order of what an effective draw would cost in simulator calls.
// It only nominates: the screen and the audit judge a nominee on fresh randomness.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "locate/block_size_search.hpp"
#include "selection/reports.hpp"
#include "selection/task.hpp"

namespace scbd {

struct Nominee {
  Candidate candidate;
  double predicted_cost = 0;
};

class Nominator {
 public:
  virtual ~Nominator() = default;

  // The cheapest one left that looks likely to pass, with a weight of at least this price.
  virtual std::optional<Nominee> next(double least_price) = 0;

  // For the audits, and the same from the first nominee on.
  [[nodiscard]] virtual bool favours_common_streams() const { return true; }

  // The candidates that were tried and turned down since the last call.
  std::vector<ScreenReport> take_losers() { return std::exchange(losers_, {}); }

 protected:
  std::vector<ScreenReport> losers_;
};

// Of an effective draw with so many of these blocks in a weight.
double predicted_cost(const SelectionTask& task, const BlockNoise& measured, size_t block_count);

// Why a candidate lost, from the signs and the error that its trial showed.
std::string reason_for_losing(const ScreenReport& signs, const AuditReport& audit);

}  // namespace scbd
