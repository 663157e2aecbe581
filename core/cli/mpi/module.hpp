// All that the program needs of MPI. It lives in a module of its own, scbd-mpi.so, so that the
// program starts on a machine with no MPI library. An MPI error ends the job.
#pragma once

namespace scbd::cli {

struct MpiModule {
  void (*start)(int* rank, int* size);
  // Every rank gives `bytes` bytes, and gets those of all ranks in order.
  void (*gather)(const void* own, void* all, int bytes);
  void (*stop)();
};

inline constexpr const char* kMpiModuleSymbol = "scbd_mpi_module";

}  // namespace scbd::cli
