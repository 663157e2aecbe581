// What a loss or simulator says of itself.
#pragma once

#include <limits>
#include <string>
#include <vector>

#include "../model.h"

namespace scbd::sdk {

inline constexpr double kUnbounded = std::numeric_limits<double>::infinity();

struct Parameter {
  std::string name;
  double lower = -kUnbounded;
  double upper = kUnbounded;
};

// The fields of scbd_model_info, with owned names.
struct Description {
  std::vector<Parameter> parameters;
  uint32_t input_count = 1;
  uint32_t input_kind = SCBD_INPUT_UNIFORM;
  uint32_t flags = 0;
  uint32_t output_count = 1;
  uint64_t observation_count = 0;
  uint64_t calls_per_point = 1;
  uint64_t covariate_count = 0;
};

inline Description to_description(const scbd_model_info& info) {
  Description description;
  for (uint32_t j = 0; j < info.parameter_count; ++j) {
    description.parameters.push_back({info.parameter_names[j],
                                      info.lower != nullptr ? info.lower[j] : -kUnbounded,
                                      info.upper != nullptr ? info.upper[j] : kUnbounded});
  }
  description.input_count = info.input_count;
  description.input_kind = info.input_kind;
  description.flags = info.flags;
  description.output_count = info.output_count > 0 ? info.output_count : 1;
  description.observation_count = info.observation_count;
  description.calls_per_point = info.calls_per_point > 0 ? info.calls_per_point : 1;
  description.covariate_count = info.covariate_count;
  return description;
}

}  // namespace scbd::sdk
