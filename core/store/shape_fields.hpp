// The key "shape" of result.json. The names are a stored format.
#pragma once

#include <array>

#include "diagnostics/posterior_shape.hpp"
#include "store/json_archive.hpp"

namespace scbd {

constexpr auto stored_names(RidgeKind /*kind*/) { return std::array{"ridge", "ring"}; }

inline void fields(JsonArchive& json, ModeSummary& mode) {
  json("mass", mode.mass);
  json("mcse", mode.mcse);
  json("mean", mode.mean);
  json("sd", mode.sd);
  json("starts", mode.starts);
}

inline void fields(JsonArchive& json, Ridge& ridge) {
  json("kind", ridge.kind);
  json("parameters", ridge.parameters);
  json("combination", ridge.combination);
  json("mean", ridge.mean);
  json("sd", ridge.sd);
}

inline void fields(JsonArchive& json, HeavyTail& tail) {
  json("parameter", tail.parameter);
  json("pareto_k", tail.pareto_k);
}

inline void fields(JsonArchive& json, SearchSummary& search) {
  json("starts", search.starts);
  json("new_share", search.new_share);
}

inline void fields(JsonArchive& json, PosteriorShape& shape) {
  json("modes", shape.modes);
  json("ridges", shape.ridges);
  json("heavy_tails", shape.heavy_tails);
  json("like_prior", shape.like_prior);
  json("search", shape.search);
}

}  // namespace scbd
