// Usage: bench-rule-speed RULE DIMENSION B
// Prints the seconds that one fresh block takes, its random words included.
#include <fmt/format.h>

#include <chrono>
#include <string>
#include <vector>

#include "base/random.hpp"
#include "runtime/rule.hpp"

int main(int count, char** words) {
  if (count != 4) {
    return 2;
  }
  scbd::Registry registry;
  registry.load(scbd::bundled_plugin_folder() + "/" + words[1] + ".so");
  const size_t dimension = std::stoul(words[2]);
  const size_t size = std::stoul(words[3]);
  const scbd::RulePlan plan = scbd::Rule(registry.rule(words[1])).plan(dimension, size);

  constexpr size_t kBlocks = 7;  // A call, as in one weight.
  const size_t calls = 1 + 5'000'000 / (dimension * (size + 32));
  const scbd::Stream stream(1, scbd::Purpose::kCheck);
  std::vector<uint64_t> random(kBlocks * plan.words_per_block());
  std::vector<double> points(kBlocks * size * dimension);
  const auto start = std::chrono::steady_clock::now();
  for (size_t call = 0; call < calls; ++call) {
    stream.fill(call * random.size(), random);
    plan.fill(random.data(), kBlocks, points.data(), kBlocks * size, nullptr);
  }
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  fmt::print("{}\n", elapsed.count() / static_cast<double>(calls * kBlocks));
}
