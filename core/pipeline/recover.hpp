// A recovery study: tables like the data are drawn at known thetas, and fitted as separate groups
// from one bank.
#pragma once

#include "diagnostics/recovery.hpp"
#include "pipeline/folder_run.hpp"

namespace scbd {

// With a path in `options`, that folder gets the fits as a run, and the study's own two files.
Recovery recover(Problem problem, const FolderOptions& options, Executor& executor,
                 Observer& observer);

}  // namespace scbd
