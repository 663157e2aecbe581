// A made-up run in which every field has a value of its own.
#pragma once

#include <cmath>

#include "base/random.hpp"
#include "store/run_folder.hpp"

namespace scbd::test {

inline Selection example_selection(size_t width) {
  const Candidate chosen{{"lattice", 6, 2.5, true, Estimator::kCross}, 3};
  const Candidate dropped{{"sobol", 16}, 9};
  const StateSet states{
      StateDesign::kDraws, {std::vector(width, 0.25), std::vector(width, 1.5)}, {0.4, 0.6}};
  const SignStatistics signs{0.03, 0.001, 0.002, 0.99};
  const AuditReport passed{chosen,
                           Decision::kPass,
                           "",
                           512,
                           0.004,
                           0.0005,
                           0.005,
                           0.003,
                           0.002,
                           0.011,
                           std::vector(width, -0.006),
                           0.02,
                           0.007,
                           0.998,
                           0,
                           {0.99, 1.01},
                           {0.002, 0.003}};
  const AuditReport failed{
      .candidate = dropped, .decision = Decision::kFail, .reason = "tilted", .tv = std::nan("")};
  return {chosen,
          CandidateOrder::kRace,
          ReferenceLoss::kPooled,
          states,
          {{dropped, false, "too noisy", 64, {9, 0.4, 0, 0.1}},
           {chosen, true, "", 128, signs, {signs, signs}, 55}},
          {states},
          {failed, passed},
          passed};
}

inline SavedRun example_run(const std::vector<std::string>& names, size_t length) {
  SavedRun run{.result = {.stage = "sampling",
                          .finished = true,
                          .seed = UINT64_MAX,
                          .beta = 2500,
                          .q0 = 0.05,
                          .epsilon = 0.01,
                          .common_streams = false,
                          .observation_count = 500,
                          .loss = {"mmd",
                                   R"({"bandwidth":2})",
                                   "normal",
                                   "{}",
                                   {{"mmd", "1.0", "/a b/mmd.so"}},
                                   true,
                                   3,
                                   {},
                                   0xfedcba9876543210},
                          .rule_origins = {{"lattice", "1.1", ""}},
                          .names = names,
                          .fixed = {{"A", 3}},
                          .selection = example_selection(names.size()),
                          .sampler = {"scbd", "independence", 0.9, 500, 2, 4000, {{"depth", 7.31}}},
                          .costs = {{"audit", {{10, 20, 0, 0}, 0.5}},
                                    {"sampling", {{300, 600, 30, 1}, 1.25}}},
                          .events = {"Sampling restarted."}},
               .draws = {.names = names, .chains = std::vector<ChainDraws>(4)}};
  Random random(Stream(1, Purpose::kCheck));
  for (ChainDraws& chain : run.draws.chains) {
    for (size_t i = 0; i < length; ++i) {
      for (size_t j = 0; j < names.size(); ++j) chain.values.push_back(random.normal());
      chain.log_density.push_back(-random.uniform());
      chain.signs.push_back(1);
    }
    run.result.chains.push_back({0.7, 1, 12});
  }
  for (size_t j = 0; j < names.size(); ++j) run.result.posterior.push_back(summarise(run.draws, j));
  return run;
}

}  // namespace scbd::test
