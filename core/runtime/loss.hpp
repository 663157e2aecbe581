// A loss of a plugin, as a C++ object.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "base/cost.hpp"
#include "base/finding.hpp"
#include "base/table.hpp"
#include "runtime/registry.hpp"

namespace scbd {

struct ModelInfo {
  std::vector<std::string> names;  // Of the parameters.
  std::vector<double> lower;
  std::vector<double> upper;
  size_t input_count = 0;
  bool normal_inputs = false;
  bool seeded = false;
  bool serial = false;
  size_t output_count = 1;
  uint64_t observation_count = 0;
  uint64_t calls_per_point = 1;
  size_t covariate_count = 0;  // Of a simulator.
  bool batch_seeded = false;   // A point's result depends on its batch.
  bool deterministic = false;  // It ignores the one input that it gets.
};

enum class Extension {
  kReference,
  kCross,
  kGradient,
  kPopulation,
  kDiscrepancy,
  kStart,
  kPrepare,
  kRows,
  kFeatures,
  kBeta,
  kScores,
  kDensity,
  kLearner
};

// The id that a plugin knows it by, such as "scbd.reference/1".
const char* extension_id(Extension extension);

// What a NaN from a simulator means. The values are those of SCBD_FAILURES_*.
enum class Failures { kError, kRedraw, kPenalise };

// Of one point, when failures are redrawn. Where a tenth of tries succeed, 3e-5 of points give up.
inline constexpr size_t kMostTries = 100;

// For each parameter, or "*" for the rest: where its prior has nearly all its mass.
using PriorRanges = std::map<std::string, std::pair<double, double>>;

// What stored simulations show of the simulator that made them.
struct AbsentSimulator {
  std::vector<std::string> parameters;
  std::vector<std::string> outputs;
};

struct LossRequest {
  std::string name;
  std::string options = "{}";  // JSON text, like simulator_options.
  std::string simulator;       // Empty for none.
  std::string simulator_options = "{}";
  std::shared_ptr<const Table> table;  // May be null.
  bool drop_missing = false;
  bool keep_missing = false;
  std::string folder = ".";
  Failures failures = Failures::kError;
  PriorRanges prior_ranges;
  bool as_release_1_1 = false;  // See TableAccess.
  // Where a simulator with these parameters may be tried, to learn the names of its outputs.
  std::function<std::vector<std::vector<double>>(const ModelInfo&)> trial_thetas;
  std::optional<AbsentSimulator> absent_simulator{};  // In place of `simulator`.
};

// What creating a loss settled, for config.json and result.json.
struct LossRecord {
  std::string name;
  std::string options;  // With defaults filled in, like simulator_options.
  std::string simulator;
  std::string simulator_options;
  std::vector<Origin> origins;  // Of the loss, then of each simulator that it opened.
  bool read_data = false;
  uint64_t dropped_rows = 0;
  std::vector<uint64_t> dropped;  // Their places in the table, in order. Not stored.
  uint64_t data_hash = 0;         // Of the cells that it read.
  Failures failures = Failures::kError;
  std::vector<uint32_t> columns_read;
  std::set<std::string> listed_columns;  // Those whose labels the option `levels` lists.
  uint64_t trial_calls = 0;              // Of the simulator, while the loss was made.

  // What the loss itself reported.
  std::string settled_options;           // `options` with the values that it chose, or empty.
  std::vector<std::string> assumptions;  // Sentences.
  std::vector<Warning> warnings;

  [[nodiscard]] const std::string& options_in_use() const {
    return settled_options.empty() ? options : settled_options;
  }
};

// Random inputs, laid out, aligned and padded as scbd_batch describes.
struct Batch {
  size_t count = 0;
  size_t stride = 0;
  const double* inputs = nullptr;
  const uint64_t* seeds = nullptr;
};

class LossSession;
class OpenSimulator;
class Random;

// In runtime/features.hpp.
struct BasisRequest;
class FeatureBasis;
struct RowLayout;

// In runtime/density.hpp.
class DensityFit;
class DensityRows;
struct FitRequest;
struct TrainingSet;

// Immutable and thread-safe. Copies share one model. The registry must outlive it.
class Loss {
 public:
  // Checks the options against the plugin's schema. Throws BadInput or RunFailed.
  Loss(const Registry& registry, const LossRequest& request);

  [[nodiscard]] const ModelInfo& info() const;
  [[nodiscard]] const LossRecord& record() const;
  [[nodiscard]] bool offers(Extension extension) const;

  // Throws BadInput, saying that `user` needs the extension and this loss lacks it.
  void require(Extension extension, const std::string& user) const;

  // Borrows a workspace from a pool, so there are never more of them than open sessions.
  // The session adds what it spends to `cost`.
  [[nodiscard]] LossSession open(Cost& cost) const;

  [[nodiscard]] std::vector<std::vector<double>> suggested_starts() const;

  // The run file's simulator, if the loss opened it and has its parameters. Otherwise null.
  [[nodiscard]] const OpenSimulator* simulator() const;
  // False when stored simulations stand in for that.
  [[nodiscard]] bool can_simulate() const {
    return simulator() != nullptr && !record().simulator.empty();
  }
  // OpenSimulator::simulate, in turn and within the budget. It adds the calls to `cost`.
  [[nodiscard]] std::vector<double> simulate(std::span<const double> theta, Random& random,
                                             std::span<const size_t> table_rows, Cost& cost) const;

  // From now on, all sessions together throw OutOfCalls rather than make more calls than this.
  void allow_calls(uint64_t calls) const;
  [[nodiscard]] uint64_t calls_since_allowed() const;

  // The same loss with less variance near `centre`; this one when it has no such extension.
  [[nodiscard]] Loss prepared(std::span<const double> centre) const;

  // The beta that the loss was made for, if it says so.
  [[nodiscard]] std::optional<double> own_beta() const;

  // The rows that have scores, and the observations that each stands for; no counts when each is
  // one.
  [[nodiscard]] size_t row_count() const;
  [[nodiscard]] std::span<const double> row_counts() const;

  // These need kRows and kFeatures.
  [[nodiscard]] const RowLayout& row_layout() const;
  [[nodiscard]] FeatureBasis feature_basis(const BasisRequest& request) const;

  // These need kDensity.
  [[nodiscard]] const DensityRows& density_rows() const;
  [[nodiscard]] const std::vector<std::string>& density_names() const;
  [[nodiscard]] bool allows_outliers() const;
  [[nodiscard]] bool is_series() const;
  [[nodiscard]] bool ranks_cells() const;
  [[nodiscard]] DensityRows cell_widths(const DensityFit& fit, const DensityRows& rows) const;

  // These need kLearner. The set must live until `advance` has returned true for every part.
  [[nodiscard]] DensityFit begin_fit(const TrainingSet& set, const FitRequest& request) const;
  [[nodiscard]] bool advance(const DensityFit& fit, size_t part) const;

 private:
  friend class LossSession;
  struct Model;
  explicit Loss(std::shared_ptr<Model> model) : model_(std::move(model)) {}
  std::shared_ptr<Model> model_;
};

// One thread's use of a loss. No call allocates, once its buffers have grown.
//
// `theta` holds every parameter. A false or empty result means that theta is impossible. A value
// that is not finite throws NotFinite; any other failure throws RunFailed. Both name theta.
class LossSession {
 public:
  using Theta = std::span<const double>;

  LossSession(const LossSession&) = delete;
  LossSession& operator=(const LossSession&) = delete;
  ~LossSession();

  [[nodiscard]] Cost& cost() const { return *cost_; }

  [[nodiscard]] bool evaluate(Theta theta, const Batch& batch, double* values);

  // Each of these needs its extension; sdk/include/scbd/ext says what they compute.
  [[nodiscard]] bool cross(Theta theta, const Batch& halves, size_t set_size, const double* weights,
                           double* estimates);
  [[nodiscard]] std::optional<double> reference(Theta theta,
                                                uint64_t calls = 0);  // It counts as so many.
  [[nodiscard]] bool gradient(Theta theta, const Batch& batch, double* gradients);
  void gradient_bound(Theta theta, const double* velocity, double* intercepts, double* slopes);
  [[nodiscard]] bool log_mgf(Theta theta, std::span<const double> t, double* values);
  [[nodiscard]] std::optional<double> discrepancy(Theta theta, const Batch& batch);
  [[nodiscard]] bool row_scores(Theta theta, uint64_t seed, double* scores);
  [[nodiscard]] std::optional<double> mean_score(Theta theta, uint64_t seed);
  [[nodiscard]] std::optional<double> loss_by_density(Theta theta);  // Of an exact likelihood.
  [[nodiscard]] bool log_densities(const DensityFit& fit, Theta theta, const DensityRows& rows,
                                   double* values);
  [[nodiscard]] bool cell_ranks(const DensityFit& fit, Theta theta, const DensityRows& rows,
                                DensityRows& below, DensityRows& through);

  // Draws the independent inputs and seeds of `count` rows from `random`. A row that failed is all
  // NaN, unless failures are errors.
  [[nodiscard]] bool simulate_rows(Theta theta, Random& random, size_t count, size_t set_size,
                                   double* rows);
  void summarise(const FeatureBasis& basis, const double* rows, size_t group_count, size_t set_size,
                 double* features, double* remainders);

  // A batch that would take the simulator past `most` further calls, redraws included, is not
  // simulated, and throws OutOfCalls.
  void limit_calls(uint64_t most) { calls_left_ = most; }

 private:
  friend class Loss;
  template <class Function, class... Arguments>
  bool call(Theta theta, uint64_t expected_calls, Function function, Arguments... arguments);

  template <class Function, class... Outputs>
  bool call_density(Function function, const DensityFit& fit, Theta theta, const DensityRows& rows,
                    Outputs... outputs);

  LossSession(Loss::Model& model, Cost& cost);
  Loss::Model* model_;
  void* workspace_;
  Cost* cost_;
  uint64_t calls_left_ = UINT64_MAX;
};

}  // namespace scbd
