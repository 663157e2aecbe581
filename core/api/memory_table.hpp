// An embedder's columns, as the table that a file with the same cells would give.
#pragma once

#include <scbd/context.h>

#include <string>

#include "base/table.hpp"

namespace scbd::api {

// Throws BadInput.
Table copy_table(const std::string& name, const char* const* column_names,
                 const scbd_column* const* columns, uint32_t count);

}  // namespace scbd::api
