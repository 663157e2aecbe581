#pragma once

#include "input/run_file.hpp"
#include "locate/locate.hpp"
#include "support/paths.hpp"

namespace scbd::test {

// `keys` are further keys of a run file, each followed by a comma.
inline Problem hard_problem(const std::string& options, const std::string& keys = "") {
  const std::string text = "{" + keys + R"("seed": 1, "beta": 1, "plugins": [")" +
                           test_plugin("hard") +
                           R"("], "prior": {"*": {"family": "flat"}},
                           "loss": {"name": "hard", "options": )" +
                           options + "}}";
  return make_problem(parse_run_file(text, "."), {});
}

struct Bench {
  Observer observer;
  Executor executor{1};
  Work work{executor, observer};
};

}  // namespace scbd::test
