#pragma once

#include <mutex>

#include "pipeline/problem.hpp"

struct scbd_host {
  mutable std::mutex mutex;
  scbd::Environment environment;
};
