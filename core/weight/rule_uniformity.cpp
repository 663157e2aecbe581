#include "weight/rule_uniformity.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include <vector>

namespace scbd {
namespace {

// A sound rule must never be blamed, though the test compares hundreds of skewed means.
constexpr double kUniformityErrors = 6;
constexpr size_t kFewestUniformityBlocks = 256;
// For a box that is so seldom hit or missed that its variance is unknown.
constexpr double kSparePoints = 16;
// Each coordinate is paired with this many before it, so that the cost is linear in the dimension.
constexpr size_t kPairedCoordinates = 16;

// The points with coordinate `first` below `a` and coordinate `second` below `b`.
struct TestBox {
  size_t first;
  size_t second;
  double a;
  double b;
  double sum = 0;  // Over blocks, of the share inside less the volume.
  double square_sum = 0;

  [[nodiscard]] double volume() const { return std::min(a, 1.0) * std::min(b, 1.0); }
};

// The edges are irrational, so that a fixed grid cannot have the right share below all of them.
std::vector<TestBox> test_boxes(size_t dimension) {
  const auto edge = [](int index) { return std::fmod(index * 0.6180339887498949, 1.0); };
  std::vector<TestBox> boxes;
  for (size_t j = 0; j < dimension; ++j) {
    for (const double a : {0.0031, 0.9973, 2.0}) boxes.push_back({j, j, a, 2});
    for (int index = 1; index <= 8; ++index) boxes.push_back({j, j, edge(index), 2});
    for (size_t other = j - std::min(j, kPairedCoordinates); other < j; ++other)
      boxes.push_back({other, j, edge(1), edge(4)});
  }
  return boxes;
}

}  // namespace

// Points of one block are dependent, so each block gives one observation of each box.
std::optional<std::string> find_nonuniformity(const RulePlan& plan, const UniformityTest& test,
                                              Random& random) {
  const size_t size = test.block_size;
  const size_t blocks = std::max(test.points / size, kFewestUniformityBlocks);
  std::vector<TestBox> boxes = test_boxes(test.dimension);
  std::vector<uint64_t> words(plan.words_per_block());
  std::vector<double> points(test.dimension * size);
  std::vector<double> weights(size, 1);
  std::vector<double> unread(size);
  double heaviest = 1;
  for (size_t block = 0; block < blocks; ++block) {
    for (uint64_t& word : words) word = random.word();
    plan.fill(words.data(), 1, points.data(), size, (test.weighted ? weights : unread).data());
    heaviest = std::max(heaviest, std::ranges::max(weights));
    for (TestBox& box : boxes) {
      const double* first = &points[box.first * size];
      const double* second = &points[box.second * size];
      double inside = 0;
      for (size_t i = 0; i < size; ++i)
        inside += first[i] < box.a && second[i] < box.b ? weights[i] : 0;
      const double excess = inside / static_cast<double>(size) - box.volume();
      box.sum += excess;
      box.square_sum += excess * excess;
    }
  }

  const auto count = static_cast<double>(blocks);
  for (const TestBox& box : boxes) {
    const double excess = box.sum / count;
    const double error =
        std::sqrt(std::max(0.0, box.square_sum / count - excess * excess) / (count - 1));
    const double slack =
        kUniformityErrors * error + kSparePoints * heaviest / count / static_cast<double>(size);
    if (std::abs(excess) <= slack) continue;
    std::string region = fmt::format("coordinate {} below {:.4f}", box.first, std::min(box.a, 1.0));
    if (box.first != box.second) region += fmt::format(" and {} below {:.4f}", box.second, box.b);
    return fmt::format("{:.4f} of the points have {}, not {:.4f}, for B = {} in dimension {}",
                       box.volume() + excess, region, box.volume(), size, test.dimension);
  }
  return std::nullopt;
}

}  // namespace scbd
