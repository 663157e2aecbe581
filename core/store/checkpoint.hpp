// The checkpoint file. Formats 1 and 2 differ only in their sections (run_state.hpp). With every
// integer as 8 little-endian bytes:
//
//   "scbd checkpoint\n", the format, the number of sections,
//   the identity, then each section's name and content, each as a length and that many bytes,
//   and a checksum of all that came before.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>

namespace scbd {

// A checkpoint's content: named runs of bytes.
using CheckpointSections = std::map<std::string, std::string>;

struct Checkpoint {
  std::string identity;  // Of the run that may go on from it.
  CheckpointSections sections;
};

// Gives the file to `write` in pieces, since the sections may be most of the memory in use.
void write_checkpoint(std::string_view identity, const CheckpointSections& sections,
                      const std::function<void(std::string_view)>& write);

// Throws BadInput, naming `source`, unless every byte is as it was written.
Checkpoint parse_checkpoint(std::string_view bytes, const std::string& source);

}  // namespace scbd
