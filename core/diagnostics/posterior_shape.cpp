#include "diagnostics/posterior_shape.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/format.hpp"
#include "base/listing.hpp"

namespace scbd {
namespace {

std::string ridge_sentence(const Ridge& ridge) {
  if (ridge.kind == RidgeKind::kRing) {
    return fmt::format(
        "The posterior is a ring. The data identify only {}, and not the direction, so the mean "
        "lies "
        "where there is little mass.",
        ridge.combination);
  }
  return fmt::format(
      "The posterior is a ridge. The data identify only the combination {} (mean {}, sd {}), and "
      "not "
      "{} separately: along the ridge, the prior decides.",
      ridge.combination, format_beside(ridge.mean, ridge.sd), format_beside(ridge.sd, ridge.sd),
      joined_with_and(ridge.parameters));
}

}  // namespace

std::vector<std::string> shape_sentences(const PosteriorShape& shape) {
  std::vector<std::string> sentences;
  std::vector<std::string> uninformed = shape.like_prior;
  for (const Ridge& ridge : shape.ridges) {
    sentences.push_back(ridge_sentence(ridge));
    for (const std::string& name : ridge.parameters) std::erase(uninformed, name);
  }
  if (!uninformed.empty()) {
    sentences.push_back(fmt::format(
        "For {}, the posterior is hardly different from the prior. If the data should say more, "
        "check that the prior reaches them, and that beta is not too small.",
        joined_with_and(uninformed)));
  }
  return sentences;
}

std::string search_sentence(const PosteriorShape& shape) {
  if (!shape.search || shape.modes.empty()) return "";
  // No start in n falls in a share s with probability (1 - s)^n, which is 5% at s = 3 / n.
  const auto starts = static_cast<double>(shape.search->starts);
  return fmt::format(
      "{} starts from the prior found {}. One to which under {} of the prior descends may be "
      "missed.",
      format_count(starts), count_of(shape.modes.size(), "mode"),
      format_percent(std::min(1.0, 3 / starts + shape.search->new_share)));
}

}  // namespace scbd
