// What a table of means and sds does not say about a posterior.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace scbd {

struct ModeSummary {
  double mass = 1;
  double mcse = 0;           // Of the mass.
  std::vector<double> mean;  // Within the mode, of each free parameter.
  std::vector<double> sd;
  std::optional<uint64_t> starts;  // How many of the search's led to it, when they were counted.
};

// Stored by name.
enum class RidgeKind { kRidge, kRing };

// Parameters of which the data fix only a combination.
struct Ridge {
  RidgeKind kind = RidgeKind::kRidge;
  std::vector<std::string> parameters;
  std::string combination;  // Such as "a*b".
  double mean = 0;          // Of the combination.
  double sd = 0;
};

struct HeavyTail {
  std::string parameter;
  double pareto_k = 0;
};

struct SearchSummary {
  uint64_t starts = 0;
  // Of the starts: those that found a mode which no other did, or that were not followed up. It
  // estimates the chance that one more would find something new (Good 1953).
  double new_share = 0;
};

struct PosteriorShape {
  std::vector<ModeSummary> modes;  // The heaviest first.
  std::vector<Ridge> ridges;
  std::vector<HeavyTail> heavy_tails;
  std::vector<std::string> like_prior;  // Parameters whose posterior repeats their prior.
  std::optional<SearchSummary> search;
};

// For the verdict.
std::vector<std::string> shape_sentences(const PosteriorShape& shape);

// What the search may have missed. Empty when the general search did not run.
std::string search_sentence(const PosteriorShape& shape);

}  // namespace scbd
