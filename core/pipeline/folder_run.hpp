// A run that keeps its files in a folder, and can go on from the checkpoint there.
#pragma once

#include <string>

#include "pipeline/run.hpp"

namespace scbd {

struct FolderOptions {
  std::string path;
  bool resume = false;
  bool force = false;  // Replace results; with `resume`, only those that have no checkpoint.
  LastStage last_stage = LastStage::kSampling;
  Cluster* cluster = nullptr;  // Only its first process touches the folder.
};

// Whether the run goes on from a checkpoint that release 1.0 or 1.1 began. Its table must then be
// read as they read it.
bool resumes_release_1_1(const FolderOptions& options);

// Throws BadInput, and then has changed nothing, when the folder is in use, holds results that may
// not be replaced, or has a checkpoint that is damaged or belongs to another run.
RunOutput run_in_folder(Problem problem, const FolderOptions& options, Executor& executor,
                        Observer& observer);

}  // namespace scbd
