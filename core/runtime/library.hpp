// Shared libraries on disk.
#pragma once

#include <scbd/plugin.h>

#include <string>
#include <vector>

namespace scbd {

// Loads a library for good and returns its table. Throws BadInput unless it is a plugin that leaves
// the floating-point mode alone. `path` is absolute.
const scbd_plugin* open_plugin(const std::string& path);

// The absolute paths of the libraries directly in a folder, sorted. Throws BadInput.
std::vector<std::string> libraries_in(const std::string& folder);

}  // namespace scbd
