// Prints, as JSON, how fast the learned likelihood's kernels go through rows on one thread, and
// what share of the processor's peak in single precision that is.
#include <chrono>
#include <cstdio>
#include <functional>
#include <numeric>
#include <random>

#include "losses/learned-likelihood/starting_point.hpp"
#include "losses/learned-likelihood/training.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "training_speed.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace scbd::bench::HWY_NAMESPACE {

// Returns how many multiply-adds it did, which are all independent within twelve.
double multiply_and_add(float factor) {
  namespace hn = hwy::HWY_NAMESPACE;
  constexpr size_t kRepeats = 100'000;
  const hn::ScalableTag<float> tag;
  std::array<hn::Vec<decltype(tag)>, 12> sums{};
  for (size_t k = 0; k < sums.size(); ++k) sums[k] = hn::Set(tag, static_cast<float>(k));
  const auto factors = hn::Set(tag, factor);
  for (size_t repeat = 0; repeat < kRepeats; ++repeat) {
#pragma GCC unroll 12
    for (auto& sum : sums) sum = hn::MulAdd(sum, factors, factors);
  }
  float total = 0;
  for (const auto& sum : sums) total += hn::GetLane(hn::SumOfLanes(tag, sum));
  return total > 0 ? static_cast<double>(kRepeats * sums.size() * hn::Lanes(tag)) : 0;
}

}  // namespace scbd::bench::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::bench {

HWY_EXPORT(multiply_and_add);

namespace {

// Of a task that returns how much it did.
double per_second(const std::function<double()>& task) {
  const auto began = std::chrono::steady_clock::now();
  double done = 0;
  std::chrono::duration<double> seconds{};
  for (; seconds.count() < 0.3; seconds = std::chrono::steady_clock::now() - began) done += task();
  return done / seconds.count();
}

// As many cases as get the network of the baseline: four inputs, and three layers of 48 units.
void measure() {
  using namespace plugins;
  constexpr size_t kCases = 200'000;
  constexpr size_t kParameters = 4;
  std::mt19937_64 generator(1);  // NOLINT(cert-msc*)
  std::normal_distribution<double> normal;
  std::vector<double> thetas(kCases * kParameters);
  std::vector<double> cells(kCases);
  std::vector<uint64_t> ends(kCases);
  for (double& value : thetas) value = normal(generator);
  for (size_t i = 0; i < kCases; ++i) cells[i] = thetas[i * kParameters] + normal(generator);
  std::iota(ends.begin(), ends.end(), 1);
  const std::vector<double> lower(kParameters, -HUGE_VAL);
  const std::vector<double> upper(kParameters, HUGE_VAL);
  const scbd_density_rows rows{sizeof(rows), kCases, kCases, cells.data()};
  const scbd_simulations simulations{.size = sizeof(simulations),
                                     .fit_count = 1,
                                     .batch_count = kCases,
                                     .batch_ends = ends.data(),
                                     .thetas = thetas.data(),
                                     .lower = lower.data(),
                                     .upper = upper.data(),
                                     .rows = &rows};
  const ThetaInputs theta(simulations, kParameters);
  Cases cases(simulations, false, theta, kParameters, 1, 0, 1);
  Cases held_out(simulations, true, theta, kParameters, 1, 0, 1);
  ColumnDensity density{0, find_cell_kind(cells, false), theta.count()};
  choose_starting_point(density, kParameters, cases, true, 1);
  Training training(density, cases, held_out, false, 1);
  const auto began = std::chrono::steady_clock::now();
  while (!training.advance()) {
  }
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - began;

  Tile tile;
  tile.make_room(density);
  tile.slopes = tile.errors = tile.units;
  encode_inputs(density, kTile, tile);
  encode_targets(density, cases.load(density, 0, tile).data(), kTile, tile);
  std::vector<float> gradient(density.weights.size());
  const double forward = per_second([&] { return run_network(density, kTile, tile), kTile; });
  const double mixture =
      per_second([&] { return write_log_densities(density, kTile, tile), kTile; });
  const double both =
      per_second([&] { return write_gradient(density, tile, gradient.data()), kTile; });
  const double peak = per_second([] { return HWY_DYNAMIC_DISPATCH(multiply_and_add)(0.5F); });
  const auto weights = static_cast<double>(gradient.size());
  std::printf(R"({"training": %g, "mixture": %g, "forward_share": %g, "gradient_share": %g})",
              static_cast<double>(training.rows_seen()) / seconds.count(), mixture,
              forward * weights / peak, 3 * both * weights / peak);
}

}  // namespace
}  // namespace scbd::bench

int main() { scbd::bench::measure(); }
#endif
