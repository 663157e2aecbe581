#include "cli/mpi/module.hpp"

#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <thread>

namespace {

void start(int* rank, int* size) {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, rank);
  MPI_Comm_size(MPI_COMM_WORLD, size);
}

// A blocking call would spin, and take a core from the ranks and simulators that it waits for.
// Sleeping a fiftieth of the time waited so far adds at most that share to the wait.
void gather(const void* own, void* all, int bytes) {
  using namespace std::chrono_literals;
  using Clock = std::chrono::steady_clock;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallgather(own, bytes, MPI_BYTE, all, bytes, MPI_BYTE, MPI_COMM_WORLD, &request);
  const Clock::time_point begun = Clock::now();
  for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0;) {
    const Clock::duration waited = Clock::now() - begun;
    if (waited < 2ms) {
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(std::min<Clock::duration>(waited / 50, 5ms));
    }
  }
}

void stop() { MPI_Finalize(); }

}  // namespace

extern "C"
    [[gnu::visibility("default")]] const scbd::cli::MpiModule scbd_mpi_module{start, gather, stop};
