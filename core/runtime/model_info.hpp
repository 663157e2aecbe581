// What a loss or simulator says of itself, checked.
#pragma once

#include <string>

#include "runtime/loss.hpp"

namespace scbd {

// Throws BadInput, naming `owner`, when the description breaks the ABI's rules or a limit.
ModelInfo describe_model(decltype(scbd_loss::describe) describe, const void* model,
                         const std::string& owner);

}  // namespace scbd
