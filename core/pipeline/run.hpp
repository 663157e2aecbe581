// The order of the stages: locate the posterior, let the method sample it, and diagnose the draws.
#pragma once

#include <map>
#include <string>

#include "analysis/draws.hpp"
#include "base/executor.hpp"
#include "diagnostics/result.hpp"
#include "methods/method.hpp"
#include "problem/problem.hpp"
#include "store/checkpoint.hpp"

namespace scbd {

// Where a run keeps what it has so far. Calls come from any thread, one at a time.
class RunStore {
 public:
  virtual ~RunStore() = default;
  // `result` and `draws` are what a reader of the unfinished run should see.
  virtual void save(const CheckpointSections& checkpoint, const Result& result,
                    const Draws& draws) = 0;
};

struct RunOptions {
  LastStage last_stage = LastStage::kSampling;
  RunStore* store = nullptr;  // Null: no checkpoints.
  const CheckpointSections* resume_from = nullptr;
  bool choose_blocks_anew = false;  // Their settings have changed since that checkpoint.
  const Result* earlier_result =
      nullptr;  // With its tables, if that checkpoint's run had finished.
};

struct RunOutput {
  Result result;
  Draws draws;
  CheckpointSections checkpoint;  // Only with a store: what extends this run later.
};

// Saves to the store as often as the settings say, and before it throws. When no candidate passes
// it throws NoConfiguration; the saved result then lists the candidates.
RunOutput run(const Problem& problem, const RunOptions& options, Executor& executor,
              Observer& observer);

}  // namespace scbd
