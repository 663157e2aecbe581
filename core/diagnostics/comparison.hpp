// Models by how well each predicts a row from the others (Vehtari, Gelman and Gabry 2017).
#pragma once

#include "diagnostics/result.hpp"

namespace scbd {

struct ComparedModel {
  std::string name;
  double elpd = 0;        // The expected log predictive density, summed over the rows.
  double difference = 0;  // From the best, and so never positive.
  double se = 0;          // Of that, with the learned densities' own error.
  double outlier_share = 0;
  uint64_t unreliable_rows = 0;
  bool passed = true;
};

struct ModelRanking {
  std::vector<ComparedModel> models;  // From best to worst.
  std::vector<std::string> notes;
};

// Throws BadInput unless all are fits to the same rows, under losses with a density.
ModelRanking compare_results(const std::vector<std::pair<std::string, Result>>& fits);

}  // namespace scbd
