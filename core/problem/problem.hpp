// Settings joined with the plugins and the data that they name.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "base/observer.hpp"
#include "input/settings.hpp"
#include "problem/data.hpp"
#include "problem/data_rows.hpp"
#include "problem/groups.hpp"
#include "problem/parameter_space.hpp"
#include "runtime/loss.hpp"

namespace scbd {

// What the command line or an embedder adds to a run file.
struct Environment {
  Registry registry;  // What was registered in the process; it comes before any library.
  std::vector<std::string> plugin_folders;
  // By the name that `loss.data` gives. The table "" serves when the run file names none.
  Tables tables;
};

enum class BetaSource { kGiven, kLoss, kData };

struct Problem {
  Settings settings;
  std::shared_ptr<const Registry> registry;
  Loss loss;
  ParameterSpace space;
  double beta = 0;  // When it comes from the data, a first guess until a run has located.
  std::vector<Warning> warnings;
  BetaSource beta_source = BetaSource::kGiven;
  DataRows rows{};
  std::vector<FarOutput> far_outputs{};
  Groups groups{};
  std::vector<std::shared_ptr<const Table>> simulations{};

  // Of all that a draw holds.
  [[nodiscard]] std::vector<std::string> names() const {
    return groups.exist() ? groups.names(space) : space.names();
  }

  // What the loss costs without noise. That is known where it has no random inputs, and where its
  // one input picks a row, so that its reference reads them all.
  [[nodiscard]] std::optional<uint64_t> calls_of_exact_loss() const;

  [[nodiscard]] bool calibrates() const {
    return settings.calibration.enabled.value_or(beta_source == BetaSource::kData);
  }
};

// Loads plugins and data, and finds all bad input before any long work. Throws BadInput.
Problem make_problem(const Settings& settings, const Environment& environment);

}  // namespace scbd
