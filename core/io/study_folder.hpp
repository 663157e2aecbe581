// A study's output folder: study.json, a CSV file for each table and an SVG file for each plot.
#pragma once

#include <string>

#include "io/folder_lock.hpp"
#include "io/settings.hpp"
#include "report/study.hpp"

namespace scbd {

class StudyFolder {
 public:
  // Locks the folder. Throws BadInput when it holds results, unless `force`.
  StudyFolder(std::string path, bool force);

  // An earlier study's files go only once this one's are all written.
  void write(const StudyReport& report, const Settings& settings) const;

 private:
  std::string path_;
  FolderLock lock_;
};

}  // namespace scbd
