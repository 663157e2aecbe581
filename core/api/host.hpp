#pragma once

#include <mutex>

#include "problem/problem.hpp"

struct scbd_host {
  mutable std::mutex mutex;
  scbd::Environment environment;
};
