#include <fmt/format.h>

#include <cmath>

#include "check/checks.hpp"
#include "check/guarded_rows.hpp"
#include "check/race.hpp"
#include "weight/rule_uniformity.hpp"

namespace scbd::check {
namespace {

using Words = std::vector<uint64_t>;

// A rule at one dimension and block size.
struct Design {
  size_t dimension;
  size_t size;
  bool weighted;
  RulePlan plan;

  [[nodiscard]] std::string text() const {
    return fmt::format("B = {} in dimension {}", size, dimension);
  }

  [[nodiscard]] Words draw(size_t blocks, Random& random) const {
    Words words(blocks * plan.words_per_block());
    for (uint64_t& word : words) word = random.word();
    return words;
  }

  // One row for each coordinate, then one of weights.
  [[nodiscard]] Numbers fill(const uint64_t* words, size_t blocks) const {
    const size_t count = blocks * size;
    GuardedRows points(dimension, count, count + 3);
    GuardedRows weights(1, count, count);
    plan.fill(words, blocks, points.data(), count + 3, weights.data());
    if (points.written_outside() || weights.written_outside()) {
      throw Finding(
          "buffers", "it wrote outside its output, for " + text(),
          "Coordinate j of point b in block k is points[j * stride + k * B + b]. The rows "
          "have no padding.");
    }
    Numbers values = points.packed(count);
    const Numbers last_row = weighted ? weights.packed(count) : Numbers(count, 1);
    values.insert(values.end(), last_row.begin(), last_row.end());
    return values;
  }
};

std::vector<Design> designs_of(const Rule& rule) {
  constexpr uint64_t kLargest = 4096;
  std::vector<Design> designs;
  const auto add = [&](size_t dimension, uint64_t size) {
    const bool known = std::ranges::any_of(designs, [&](const Design& design) {
      return design.dimension == dimension && design.size == size;
    });
    if (size == 0 || size > kLargest || known) return;
    if (rule.served_size(dimension, size) != size) {
      throw Finding("sizes", fmt::format("it offers B = {}, and then does not serve it", size),
                    "`served_size` must give back unchanged any size that it or `preferred_size` "
                    "has given.");
    }
    designs.push_back({dimension, size, rule.weighted(), rule.plan(dimension, size)});
  };
  for (size_t dimension = 1; dimension <= 64; ++dimension) {
    // Beyond these few, only until the rule serves something.
    if (dimension > 3 && dimension != 7 && !designs.empty()) continue;
    add(dimension, rule.served_size(dimension, 1));
    add(dimension, rule.served_size(dimension, 6));
    add(dimension, rule.preferred_size(dimension, 25));
  }
  if (designs.empty()) {
    throw Finding("sizes", "it serves no B up to 4096 in any dimension up to 64",
                  "`served_size` must give the smallest size that it serves from `at_least` on.");
  }
  return designs;
}

void require_inside(const Design& design, const Words& words, size_t blocks) {
  const Numbers values = design.fill(words.data(), blocks);
  for (size_t i = 0; i < values.size(); ++i) {
    const bool is_weight = i >= design.dimension * blocks * design.size;
    if (is_weight ? std::isfinite(values[i]) : values[i] > 0 && values[i] < 1) continue;
    const bool unwritten = GuardedRows::unwritten(values[i]);
    throw Finding(
        "inside the cube",
        fmt::format("a {} is {}, for {}", is_weight ? "weight" : "coordinate",
                    unwritten ? "not written" : fmt::format("{}", values[i]), design.text()),
        "Write every coordinate, strictly between 0 and 1. scbd_uniform(word) is; a sum or "
        "quotient may round to 0 or 1, so clamp it.");
  }
}

void require_own_words(const Design& design, Random& random) {
  constexpr size_t kBlocks = 5;
  const Words words = design.draw(kBlocks, random);
  const Numbers together = design.fill(words.data(), kBlocks);
  for (size_t block = kBlocks; block-- > 0;) {
    // Other words follow the block's own, to show a rule that reads too many.
    Words own = design.draw(2, random);
    const size_t length = design.plan.words_per_block();
    std::copy_n(words.data() + block * length, length, own.data());
    const Numbers alone = design.fill(own.data(), 1);
    for (size_t i = 0; i < alone.size(); ++i) {
      const size_t place = (i / design.size * kBlocks + block) * design.size + i % design.size;
      if (std::abs(alone[i] - together[place]) <= 1e-12) continue;
      throw Finding("independent blocks",
                    "the same words gave another block in another call, for " + design.text(),
                    "Block k must depend on its own words alone, from k * words_per_block on. Keep "
                    "no random state, and share no shift or scramble among blocks.");
    }
  }
}

void require_uniform(const Design& design, Random& random) {
  const UniformityTest test{design.dimension, design.size, design.weighted, 65'536};
  if (const std::optional<std::string> evidence = find_nonuniformity(design.plan, test, random)) {
    throw Finding("uniform margins", *evidence,
                  "A point picked at random from a block must be uniform on the whole cube, after "
                  "weighting. Randomise each coordinate with words of its own, such as by a shift "
                  "modulo 1.");
  }
}

std::string race_on(const Design& design, Random& random, Reporter& reporter) {
  constexpr size_t kBlocks = 16;
  const size_t count = kBlocks * design.size;
  std::vector<Words> words;
  std::vector<Numbers> expected;
  for (size_t thread = 0; thread < kRacers; ++thread) {
    words.push_back(design.draw(kBlocks, random));
    expected.push_back(design.fill(words.back().data(), kBlocks));
  }
  const auto agrees = [&](size_t thread) {
    Numbers values(expected[thread].size(), 1);
    design.plan.fill(words[thread].data(), kBlocks, values.data(), count,
                     &values[design.dimension * count]);
    return values == expected[thread];
  };
  return race(reporter, agrees, "A plan is immutable: keep scratch memory in local variables.");
}

}  // namespace

void check_rule(const Rule& rule, Reporter& reporter) {
  Random random(Stream(6, Purpose::kCheck));
  std::vector<Design> designs;
  const auto check_each = [&](const char* name, const auto& require) {
    reporter.check(name, [&] {
      for (const Design& design : designs) {
        require(design, random);
        reporter.alive();
      }
      return "";
    });
  };
  reporter.check("sizes", [&] {
    designs = designs_of(rule);
    return fmt::format("{} pairs of dimension and B", designs.size());
  });
  check_each("inside the cube", [](const Design& design, Random& source) {
    require_inside(design, design.draw(64, source), 64);
    for (const uint64_t word : {uint64_t{0}, UINT64_MAX}) {
      require_inside(design, Words(design.plan.words_per_block(), word), 1);
    }
  });
  check_each("independent blocks", require_own_words);
  check_each("uniform margins", require_uniform);
  reporter.check("threads", [&] { return race_on(designs.back(), random, reporter); });
}

}  // namespace scbd::check
