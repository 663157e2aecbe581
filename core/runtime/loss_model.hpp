// What the copies of a Loss and their sessions share. Private to this folder.
#pragma once

#include <scbd/ext/beta.h>
#include <scbd/ext/cross.h>
#include <scbd/ext/discrepancy.h>
#include <scbd/ext/features.h>
#include <scbd/ext/gradient.h>
#include <scbd/ext/learner.h>
#include <scbd/ext/population.h>
#include <scbd/ext/prepare.h>
#include <scbd/ext/reference.h>
#include <scbd/ext/rows.h>
#include <scbd/ext/scores.h>
#include <scbd/ext/start.h>

#include <mutex>
#include <vector>

#include "runtime/creation.hpp"
#include "runtime/density.hpp"
#include "runtime/features.hpp"
#include "runtime/simulator.hpp"

namespace scbd {

struct Loss::Model : CreatedLoss {
  explicit Model(CreatedLoss created);
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;
  ~Model();

  // Held around every call into a serial model; empty for any other.
  [[nodiscard]] std::unique_lock<std::recursive_mutex> turn() const {
    return info.serial ? std::unique_lock(serial_mutex())
                       : std::unique_lock<std::recursive_mutex>();
  }
  [[nodiscard]] std::string owner() const { return "loss \"" + record.name + "\""; }

  [[nodiscard]] size_t scored_rows() const {
    return row_counts.empty() ? info.observation_count : row_counts.size();
  }

  void* borrow_workspace();
  void return_workspace(void* workspace) noexcept;

  std::shared_ptr<CallAllowance> allowance = std::make_shared<CallAllowance>();

  // A function is null when its extension is not offered.
  scbd_reference reference{};
  scbd_cross cross{};
  scbd_gradient gradient{};
  scbd_population population{};
  scbd_discrepancy discrepancy{};
  scbd_start start{};
  scbd_prepare prepare{};
  scbd_rows rows{};
  scbd_features features{};
  scbd_beta beta{};
  scbd_scores scores{};
  scbd_density density{};
  scbd_learner learner{};

  RowLayout layout;  // Empty without `rows`.
  std::span<const double> row_counts;
  DensityRows observed;  // Empty without `density`.
  std::vector<std::string> density_names;
  uint32_t density_flags = 0;

 private:
  void describe_density();
  [[nodiscard]] RowLayout describe_rows() const;
  [[nodiscard]] std::span<const double> count_rows() const;

  // One for the process: code that is not thread-safe tends to share state among its models.
  static std::recursive_mutex& serial_mutex();

  std::mutex pool_mutex_;
  std::vector<void*> idle_;  // Has room for every workspace, so that returning one cannot fail.
  size_t workspace_count_ = 0;
};

}  // namespace scbd
