// Under a wide prior, a few draws say little about what the simulator can make. So a mismatch is
// only a doubt until more draws, and a walk to the prior's extremes, have failed to clear it.
#include "preflight/data_match.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/bad_setting.hpp"
#include "base/format.hpp"
#include "locate/starts.hpp"
#include "preflight/column_match.hpp"
#include "runtime/open_simulator.hpp"

namespace scbd {
namespace {

constexpr size_t kRowsAtState = 8;
// Of the rows of a pair of columns: the share that is out of place, and that a swap must mend.
constexpr double kMisplacedShare = 0.2;

// Far into each tail, and right up to a bound; and the median, where effects often vanish.
Vector extremes_of(const Prior& prior) {
  const auto tail = [](double bound) { return std::isfinite(bound) ? 1e-12 : 1e-6; };
  return {prior.quantile(tail(prior.lower())), prior.quantile(0.5),
          prior.quantile(1 - tail(prior.upper()))};
}

class DataMatch {
 public:
  explicit DataMatch(TrialRuns& trials)
      : trials_(trials),
        space_(trials.problem().space),
        columns_(trials.problem().loss.simulator()->columns().outputs),
        ranges_(columns_.size()),
        random_(trials.next_stream()) {
    for (const CleanColumn& column : columns_) {
      Vector values = column.values;
      std::erase_if(values, [](double cell) { return std::isnan(cell); });
      observed_.emplace_back(std::move(values));
    }
  }

  void run() {
    constexpr size_t kMostWalks = 4;
    constexpr double kShareOfBudget = 0.05;
    const double affordable = kShareOfBudget * trials_.budget().remaining() / kRowsAtState;
    draw_states(8);
    if (any_doubt()) draw_states(24);
    std::vector<size_t> walked;
    for (size_t j = 0; j < columns_.size() && walked.size() < kMostWalks; ++j) {
      if (!in_doubt(j)) continue;
      for (const double direction : {1, -1}) walk_to_extreme(j, direction);
      walked.push_back(j);
    }
    for (size_t drawn = 32; drawn < 256 && double(drawn) < affordable && any_doubt(); drawn *= 2) {
      draw_states(drawn);
    }
    for (const size_t j : walked) refuse_swap(j);
    for (const size_t j : walked) {
      refuse_foreign_value(j);
      refuse_scale(j);
    }
  }

 private:
  // The range of each column at each state; empty where that is impossible.
  std::vector<std::vector<SimulatedRange>> simulate(const std::vector<Vector>& states) {
    std::vector<TrialBatch> batches;
    for (const Vector& state : states) {
      std::vector<size_t> table_rows(kRowsAtState);
      for (size_t& row : table_rows) row = random_table_row(trials_.problem().loss, random_);
      batches.push_back({space_.theta(state), table_rows, trials_.next_stream()});
    }
    std::vector<std::vector<SimulatedRange>> found;
    for (const TrialRows& rows : trials_.simulate(batches)) {
      std::vector<SimulatedRange>& own = found.emplace_back(columns_.size());
      for (size_t j = 0; j < columns_.size(); ++j) {
        Vector values;
        for (const Vector& row : rows) {
          if (!std::isnan(row[j])) values.push_back(row[j]);
        }
        own[j].add(values);
        ranges_[j].add(values);
      }
    }
    return found;
  }

  void draw_states(size_t count) {
    std::vector<Vector> states(count);
    for (Vector& state : states) state = space_.draw(random_);
    simulate(states);
  }

  // Moves one parameter at a time to whichever of its extremes takes the column furthest.
  void walk_to_extreme(size_t column, double direction) {
    Vector state = space_.state(prior_centre(space_));
    for (size_t step = 0; step < 2 * state.size() && in_doubt(column); ++step) {
      const size_t parameter = step % state.size();
      std::vector<Vector> moves;
      for (const double value : extremes_of(space_.prior(parameter))) {
        Vector moved = state;
        moved[parameter] = value;
        moves.push_back(space_.state(space_.position(moved)));
      }
      const auto found = simulate(moves);
      const auto best = std::ranges::max_element(found, {}, [&](const auto& ranges) {
        return direction > 0 ? ranges[column].most : -ranges[column].least;
      });
      if ((*best)[column].rows > 0) state = moves[best - found.begin()];
    }
  }

  [[nodiscard]] bool in_doubt(size_t j) const {
    const bool misplaced =
        columns_.size() > 1 && observed_[j].share_outside(ranges_[j]) >= 2 * kMisplacedShare;
    return ranges_[j].rows > 0 && (misplaced || observed_[j].foreign_value(ranges_[j]) ||
                                   observed_[j].on_another_scale(ranges_[j]));
  }

  [[nodiscard]] bool any_doubt() const {
    for (size_t j = 0; j < columns_.size(); ++j) {
      if (in_doubt(j)) return true;
    }
    return false;
  }

  [[nodiscard]] std::string name(size_t j) const { return '"' + excerpt(columns_[j].name) + '"'; }

  [[nodiscard]] std::string evidence(size_t j) const {
    return fmt::format("in {} calls all over the prior, {}",
                       format_count(static_cast<double>(ranges_[j].rows)), trials_.subject());
  }

  void refuse_swap(size_t j) const {
    const auto outside = [&](size_t column, size_t output) {
      return observed_[column].share_outside(ranges_[output]);
    };
    for (size_t k = 0; k < columns_.size(); ++k) {
      const double swapped = (outside(j, k) + outside(k, j)) / 2;
      const double as_given = (outside(j, j) + outside(k, k)) / 2;
      if (swapped > kMisplacedShare / 2 || as_given < swapped + kMisplacedShare) continue;
      throw BadInput(fmt::format(
          "columns {} and {} seem to be swapped: {} made for each the values that the other holds. "
          "Outputs without names are paired by position, so list the columns in the simulator's "
          "order in loss.options.columns.",
          name(j), name(k), evidence(j)));
    }
  }

  void refuse_foreign_value(size_t j) const {
    const std::optional<ForeignValue> foreign = observed_[j].foreign_value(ranges_[j]);
    if (!foreign || ranges_[j].counts.size() < 2) return;
    const std::vector<std::string>& labels = columns_[j].levels;
    const auto shown = [&](double value) {
      const bool labelled = value >= 0 && value < static_cast<double>(labels.size());
      return labelled ? '"' + excerpt(labels[static_cast<size_t>(value)]) + '"'
                      : fmt::format("{}", value);
    };
    std::string made;
    for (const auto& entry : ranges_[j].counts)
      made += (made.empty() ? "" : ", ") + shown(entry.first);
    throw BadInput(fmt::format(
        "column {} holds {} in {} of its {} rows, but {} made only {}. Code the column as the "
        "simulator does. If the value marks missing cells, list it in loss.missing_marks.",
        name(j), shown(foreign->value), foreign->rows, columns_[j].values.size(), evidence(j),
        made));
  }

  void refuse_scale(size_t j) const {
    if (!observed_[j].on_another_scale(ranges_[j])) return;
    const bool larger = observed_[j].size() > ranges_[j].most_size;
    throw BadInput(fmt::format(
        "column {} is on another scale than anything that the prior simulates. Its typical size is "
        "{}, but {} made none {} {}. Give the data in the simulator's units, such as seconds for "
        "milliseconds. If they are, the prior leaves out the values that fit.",
        name(j), format_figure(observed_[j].size()), evidence(j), larger ? "above" : "below",
        format_figure(larger ? ranges_[j].most_size : ranges_[j].least_size)));
  }

  TrialRuns& trials_;
  const ParameterSpace& space_;
  const std::vector<CleanColumn>& columns_;
  std::vector<ObservedColumn> observed_;
  std::vector<SimulatedRange> ranges_;
  Random random_;
};

}  // namespace

void check_against_prior_simulations(TrialRuns& trials) { DataMatch(trials).run(); }

}  // namespace scbd
