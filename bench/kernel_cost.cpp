// What a kernel loss costs on a table of normal rows: its set-up, a basis, and a simulated row.
//
// Usage: bench-kernel-cost LOSS OUTPUTS COVARIATES ROWS
#include <sys/resource.h>

#include <algorithm>
#include <cstdio>
#include <ctime>
#include <random>
#include <string>

#include "common/bandwidths.hpp"
#include "common/kernel_basis.hpp"

namespace {

using namespace scbd;
using namespace scbd::plugins;

double lap_seconds() {
  static std::clock_t last = 0;
  const std::clock_t before = std::exchange(last, std::clock());
  return static_cast<double>(last - before) / CLOCKS_PER_SEC;
}

// Each output is the sum of the covariates and a standard normal.
std::shared_ptr<const ObservedTable> normal_table(size_t outputs, size_t covariates, size_t rows,
                                                  std::mt19937_64& generator) {
  std::normal_distribution<double> normal;
  std::vector<sdk::Column> given(covariates);
  std::vector<sdk::Column> simulated(outputs);
  for (size_t i = 0; i < rows; ++i) {
    double mean = 0;
    for (sdk::Column& column : given) mean += column.values.emplace_back(normal(generator));
    for (sdk::Column& column : simulated) column.values.push_back(mean + normal(generator));
  }
  return std::make_shared<ObservedTable>(simulated, Covariates(given, {}), false);
}

std::vector<double> rows_like(const ObservedTable& table, size_t count,
                              std::mt19937_64& generator) {
  std::normal_distribution<double> normal;
  std::vector<double> rows;
  for (size_t i = 0; i < count; ++i) {
    const size_t source = generator() % table.row_count();
    double mean = 0;
    for (const sdk::Column& column : table.covariates().columns()) mean += column.values[source];
    for (size_t j = 0; j < table.outputs().size(); ++j) rows.push_back(mean + normal(generator));
    if (!table.covariates().empty()) rows.push_back(static_cast<double>(source));
  }
  return rows;
}

// What the low rank of the data's kernel mean adds to beta times the loss, over these rows.
double data_term_error(const RowScore& score, const std::vector<double>& rows) {
  PointCloud cloud;
  cloud.resize(score.point_dimension(), 4096);
  score.embed(score.view_of(rows.data(), cloud.count()), cloud, 0);
  Scratch memory;
  double* terms = memory.reserve(cloud.count());
  score.data_terms(cloud.points(), terms);
  const auto n = static_cast<double>(score.table().row_count());
  double total = 0;
  for (size_t i = 0; i < cloud.count(); ++i) {
    total += n * terms[i] - score.kernel().sum(cloud.points().part(i, 1), score.data().points());
  }
  return 2 * score.scale() * total / static_cast<double>(cloud.count());
}

}  // namespace

int main(int count, char** words) {
  if (count != 5) return std::puts("usage: bench-kernel-cost LOSS OUTPUTS COVARIATES ROWS"), 2;
  const std::string loss = words[1];
  std::mt19937_64 generator(1);  // NOLINT(cert-*)
  const auto table =
      normal_table(std::stoul(words[2]), std::stoul(words[3]), std::stoul(words[4]), generator);
  constexpr size_t kRows = 1 << 14;
  const std::vector<double> rows = rows_like(*table, kRows, generator);

  lap_seconds();
  ScoreKind kind;
  if (loss == "mmd") kind = {{median_bandwidth(table->outputs())}};
  if (loss == "whitened-mmd") kind = {column_bandwidths(*table), 4};
  const auto score = std::make_shared<RowScore>(table, kind);
  const double set_up = lap_seconds();
  const KernelBasis basis(
      score, {.most_features = 256, .smoothing = 1, .rows = rows.data(), .row_count = kRows});
  const double least = basis.least_loss();
  const double basis_time = lap_seconds();

  constexpr size_t kSetSize = 16;
  KernelBasis::Workspace workspace;
  std::vector<double> remainders(kRows / kSetSize / 2);
  std::vector<double> features(remainders.size() * basis.feature_count());
  basis.summarise(workspace, rows.data(), remainders.size(), kSetSize, features.data(),
                  remainders.data());
  const double row_time = lap_seconds() / kRows;

  double squares = 0;
  for (const double remainder : remainders) squares += (remainder - least) * (remainder - least);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  std::printf(
      "%-12s %2s outputs, %s covariates, %6s rows: set-up %5.2f s, basis %5.2f s, %3zu features, "
      "%6.0f ns a row, remainder's rms %.1e, %3ld MB",
      words[1], words[2], words[3], words[4], set_up, basis_time, basis.feature_count(),
      1e9 * row_time, std::sqrt(squares / static_cast<double>(remainders.size())),
      usage.ru_maxrss / 1024);
  if (score->whitening()) {
    std::printf(", rank %zu, error %.1e", score->whitening()->landmarks.count(),
                score->whitening()->relative_error);
    std::printf(", data term's error after beta %.1e", data_term_error(*score, rows));
  }
  std::puts("");
}
