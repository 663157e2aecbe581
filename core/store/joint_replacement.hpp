// Replaces several files of a folder in one step.
//
// For a moment each name is a symbolic link through one more, which points first at hard links to
// the old files and then at the new. Whenever the process dies, all names show the same side.
#pragma once

#include <string>
#include <vector>

namespace scbd {

struct Replacement {
  std::string name;    // In the folder, or one level below.
  std::string staged;  // The path of its new content. Empty if it is to go.
};

// Makes the names show their new contents. The caller then renames or removes each as usual, which
// changes nothing that a reader sees, and calls `settle_replacement`. Where the file system has no
// links, this does nothing.
void begin_replacement(const std::string& folder, const std::vector<Replacement>& replacements);

// Turns what is left of the links into plain files, of whichever side they show. Throws RunFailed.
void settle_replacement(const std::string& folder);

}  // namespace scbd
