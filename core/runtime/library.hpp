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

// The file that holds the host's code: the program, or the shared library in another program.
std::string host_binary();

}  // namespace scbd
