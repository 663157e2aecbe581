// Where a rough density puts the posterior, and so where the next round should simulate.
#pragma once

#include "likelihood/particles.hpp"

namespace scbd {

struct SurveyTask {
  const Problem& problem;
  const Density& density;
  const DensityRows& rows;
  const Region& before;  // The density has learned from there.
  const Border& border;
  double widest_rows;  // The rows whose posterior the widest region is.
  Stream stream;
  Executor& executor;
};

struct BankSurvey {
  std::vector<Region> regions;  // The widest, and then any nearer ones.
  bool at_rest = false;         // The widest has hardly changed.
  // For some of the groups, or for the table, draws of its tempered posterior.
  std::vector<std::pair<size_t, Positions>> draws;
  std::vector<uint64_t> skipped_rows{};
  bool falls_short = false;  // The posterior itself presses against the last region's edge.
};

// Tempers the likelihood from the prior, as far as the density can be trusted.
BankSurvey survey_table(const SurveyTask& task, bool with_nearer_regions);

// Likewise for each of a sample of the groups, by itself. The region covers them all.
BankSurvey survey_groups(const SurveyTask& task);

}  // namespace scbd
