// A loss or simulator, made ready to be checked.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "check/reporter.hpp"
#include "problem/problem.hpp"

namespace scbd::check {

using Numbers = std::vector<double>;

struct Subject {
  // Makes another model. A simulator is dressed as a loss that writes one row for each output.
  std::function<Loss()> create;
  size_t rows = 1;
  std::vector<Numbers> thetas;  // To try in turn; some may be impossible.
  std::string source;           // Of its options and data, in words.
};

// The options to try: the schema's `examples`, or else its defaults. Throws a Finding unless the
// schema is sound.
std::vector<std::string> sample_options(const char* schema, const std::string& owner);

// These throw a Finding when no made-up input suits the model. The registry must outlive them.
Subject sample_loss(const Registry& registry, const std::string& name, const std::string& options);
Subject sample_simulator(const Registry& registry, const std::string& name,
                         const std::string& options, const std::string& folder = ".");

// With the options, data and priors of a run file.
Subject loss_of_run(const Problem& problem);
Subject simulator_of_run(const Problem& problem);

}  // namespace scbd::check
