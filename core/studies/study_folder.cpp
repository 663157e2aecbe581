#include "studies/study_folder.hpp"

#include <deque>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <set>

#include "base/errors.hpp"
#include "base/version.hpp"
#include "input/run_file.hpp"
#include "store/files.hpp"

namespace scbd {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::ordered_json;

constexpr int kStudyFormat = 1;
constexpr const char* kStudyFile = "study.json";
constexpr uint64_t kStudyBytes = uint64_t{1} << 30;

bool is_study_file(const std::string& name) {
  return name.starts_with("study-") && name.find('/') == std::string::npos &&
         (name.ends_with(".csv") || name.ends_with(".svg"));
}

std::set<std::string> files_of_earlier_study(const fs::path& folder) {
  std::set<std::string> names;
  try {
    const Json earlier = Json::parse(read_output(folder / kStudyFile, kStudyBytes));
    for (const std::string name : earlier.at("files")) {
      if (is_study_file(name)) names.insert(name);
    }
  } catch (const std::exception&) {  // With no readable list, nothing is known to be ours.
  }
  return names;
}

// The library writes a figure that is not finite as null.
Json table_json(const StudyTable& table) {
  Json rows = table.keyed ? Json::object() : Json::array();
  for (const StudyRow& row : table.rows) {
    Json object = Json::object();
    for (const auto& [name, cell] : row) {
      object[name] = std::visit([](const auto& value) { return Json(value); }, cell);
    }
    if (table.keyed) {
      rows[std::get<std::string>(row.front().second)] = std::move(object);
    } else {
      rows.push_back(std::move(object));
    }
  }
  return rows;
}

Json study_json(const StudyReport& report, const Settings& settings) {
  Json study = {{"format", kStudyFormat},
                {"study", report.study},
                {"version", version()},
                {"seed", settings.seed}};
  for (const StudyTable& table : report.tables) study[table.name] = table_json(table);
  study["notes"] = report.notes;
  study["warnings"] = Json::array();
  for (const Warning& warning : report.warnings) {
    study["warnings"].push_back({{"code", warning.code}, {"message", warning.message}});
  }
  study["cost"] = {{"evaluations", report.cost.evaluations},
                   {"simulator_calls", report.cost.simulator_calls}};
  study["config"] = Json::parse(config_text(settings));
  return study;
}

}  // namespace

StudyFolder::StudyFolder(std::string path, bool force) : path_(std::move(path)), lock_(path_) {
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(path_, error)) {
    const std::string name = entry.path().filename().string();
    if (!force && (name == kStudyFile || name == "result.json" || is_study_file(name))) {
      throw BadInput("\"" + path_ + "\" already holds results (" + name +
                     "). Write there all the same with --force, or choose another folder with "
                     "--out.");
    }
  }
}

void StudyFolder::write(const StudyReport& report, const Settings& settings) const {
  const fs::path folder = path_;
  std::set<std::string> stale = files_of_earlier_study(folder);
  Json study = study_json(report, settings);
  std::deque<AtomicFile> files;
  const auto stage = [&](const std::string& name, const std::string& bytes) {
    files.emplace_back(folder / name).write(bytes);
    files.back().close();
    stale.erase(name);
    study["files"].push_back(name);
  };
  for (const StudyTable& table : report.tables) {
    if (!table.rows.empty()) stage("study-" + table.name + ".csv", study_csv(table));
  }
  for (const auto& [name, plot] : report.plots) stage("study-" + name + ".svg", plot.svg_file());
  stage(kStudyFile, study.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");

  for (AtomicFile& file : files) file.commit();
  std::error_code already_gone;
  for (const std::string& name : stale) fs::remove(folder / name, already_gone);
}

}  // namespace scbd
