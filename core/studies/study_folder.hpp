// A study's output folder: study.json, a CSV file for each table and an SVG file for each plot.
#pragma once

#include <string>

#include "input/settings.hpp"
#include "report/study.hpp"
#include "store/folder_lock.hpp"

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
