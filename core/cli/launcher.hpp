// The ranks that mpirun or srun started.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/executor.hpp"
#include "cli/mpi/module.hpp"
#include "store/folder_lock.hpp"

namespace scbd::cli {

// How a process ends.
struct Outcome {
  int status = 0;
  std::string message;
};

class Job : public Cluster {
 public:
  explicit Job(const MpiModule& mpi);
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;
  ~Job() override;

  [[nodiscard]] size_t rank() const override { return rank_; }
  [[nodiscard]] size_t size() const override { return size_; }

  // Throws the error of a rank that has called `finish` instead, so that no rank waits for ever.
  std::vector<std::string> exchange(const std::string& message) override;

  // Every rank's last call. Gives them all the outcome of the lowest rank that failed.
  Outcome finish(const Outcome& own);

 private:
  std::vector<std::string> meet(int status, const std::string& message);

  const MpiModule& mpi_;
  size_t rank_ = 0;
  size_t size_ = 1;
  std::optional<Outcome> outcome_;  // Once any rank has finished.
};

// Null unless a launcher started several ranks. Throws BadInput when it did and MPI is missing.
// Waits for the other ranks, and says so when that takes long.
std::unique_ptr<Job> join_job();

// The error's message, or the likelier cause when this is one of several tasks that no MPI joins.
std::string explain_folder_in_use(const FolderInUse& error);

// This rank's cores, divided among the ranks that may run on them.
size_t share_of_cores(Cluster& cluster);

}  // namespace scbd::cli
