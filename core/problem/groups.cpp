#include "problem/groups.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "base/bad_setting.hpp"
#include "base/limits.hpp"
#include "base/names.hpp"
#include "base/version.hpp"
#include "problem/data_rows.hpp"

namespace scbd {
namespace {

bool is_among(const std::vector<std::string>& names, const std::string& name) {
  return std::ranges::find(names, name) != names.end();
}

void choose_varying(const ParameterSpace& space, const GroupSettings& settings, Groups& groups) {
  const std::vector<std::string> wanted = settings.vary.value_or(space.names());
  for (const std::string& name : wanted) {
    if (is_among(space.names(), name)) continue;
    throw BadSetting("groups.vary", space.fixed().contains(name)
                                        ? fmt::format("the prior fixes \"{}\"", excerpt(name))
                                        : fmt::format("unknown parameter \"{}\".{}", excerpt(name),
                                                      suggestion(name, space.names())));
  }
  std::vector<std::string> varying;
  for (size_t j = 0; j < space.dimension(); ++j) {
    const std::string& name = space.names()[j];
    const bool varies = is_among(wanted, name);
    (varies ? groups.varying : groups.common).push_back(j);
    if (varies) varying.push_back(name);
    if (!varies || !settings.pooled) continue;
    const auto tau = settings.tau.find(settings.tau.contains(name) ? name : "*");
    groups.taus.push_back(blame("groups.tau", [&] {
      return Prior(name, tau != settings.tau.end() ? tau->second : PriorSpec{"flat"}, 0, 1);
    }));
    if (groups.taus.back().fixed()) {
      throw BadSetting("groups.tau", "tau cannot be fixed; give it a narrow prior");
    }
  }
  for (const auto& entry : settings.tau) {
    if (settings.pooled && (entry.first == "*" || is_among(varying, entry.first))) continue;
    throw BadSetting("groups.tau",
                     fmt::format("\"{}\" is no parameter that is pooled", excerpt(entry.first)));
  }
  for (const size_t j : groups.varying) {
    if (space.prior(j).proper() && (groups.separate() || !space.joint(j))) continue;
    throw BadSetting("groups.vary",
                     fmt::format("\"{}\" differs between groups, so it needs a proper prior of its "
                                 "own, and none that it shares with other parameters",
                                 space.names()[j]));
  }
}

}  // namespace

size_t Groups::most_rows() const {
  return std::ranges::max_element(rows, {}, &std::vector<size_t>::size)->size();
}

std::vector<std::string> Groups::names(const ParameterSpace& space) const {
  std::vector<std::string> all = pooled() ? space.names() : std::vector<std::string>();
  for (const size_t j : pooled() ? varying : common) {
    all.push_back(space.names()[j] + (pooled() ? "_spread" : ""));
  }
  for (const size_t j : varying) {
    for (const std::string& label : labels) all.push_back(space.names()[j] + "[" + label + "]");
  }
  return all;
}

size_t Groups::place_of(size_t j, size_t group) const {
  const size_t k = std::ranges::find(varying, j) - varying.begin();
  if (k < varying.size()) return population_count() + k * count() + group;
  return pooled() ? j : std::ranges::find(common, j) - common.begin();
}

Vector Groups::state_of(std::span<const double> draw, size_t group) const {
  Vector state(varying.size() + common.size());
  for (size_t j = 0; j < state.size(); ++j) state[j] = draw[place_of(j, group)];
  return state;
}

Groups describe_groups(const Table* table, const Loss& loss, const ParameterSpace& space,
                       const GroupSettings& settings) {
  Groups groups{.column = settings.column};
  if (settings.column.empty()) {
    groups.rows.emplace_back(loss.offers(Extension::kDensity) || loss.simulator() != nullptr
                                 ? loss.info().observation_count
                                 : 0);
    std::iota(groups.rows[0].begin(), groups.rows[0].end(), 0);
    groups.common.resize(space.dimension());
    std::iota(groups.common.begin(), groups.common.end(), 0);
    return groups;
  }
  if (!loss.offers(Extension::kDensity)) {
    throw BadSetting("groups", fmt::format(R"(the loss "{}" fits all rows by one theta. Use the )"
                                           R"(loss "{}")",
                                           loss.record().name, default_loss()));
  }
  const RowLabels found =
      read_row_labels(table, settings.column, kGroupColumn, loss, loss.info().observation_count);
  groups.labels = found.labels;
  if (groups.labels.size() > limits::kGroups) {
    throw BadSetting(kGroupColumn.key, fmt::format("{} groups pass the limit of {}",
                                                   groups.labels.size(), limits::kGroups));
  }
  groups.rows.resize(groups.labels.size());
  for (size_t i = 0; i < found.of_rows.size(); ++i) groups.rows[found.of_rows[i]].push_back(i);
  choose_varying(space, settings, groups);
  std::set<std::string> seen;
  for (const std::string& name : groups.names(space)) {
    if (seen.insert(name).second) continue;
    throw BadSetting("groups", fmt::format("two results would be called \"{}\"; rename the "
                                           "parameter",
                                           excerpt(name)));
  }
  return groups;
}

}  // namespace scbd
