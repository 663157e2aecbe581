// Runs a loss of this program's own, while a second run on another thread is cancelled.
#include <future>
#include <iostream>
#include <scbd/host.hpp>
#include <scbd/plugin.hpp>

namespace sdk = scbd::sdk;

namespace {

// Half the squared distance from `centre` to one row of the table, picked at random.
class RandomRow {
 public:
  static constexpr const char* kName = "random-row";
  static constexpr const char* kSummary = "Squared error, one row at a time.";

  explicit RandomRow(const sdk::Context& context) : y_(context.read_named({"y"}).front().values) {}

  [[nodiscard]] sdk::Description describe() const {
    return {.parameters = {{.name = "centre"}}, .observation_count = y_.size()};
  }

  void evaluate(const scbd_batch& batch, double* values) const {
    for (uint64_t i = 0; i < batch.count; ++i) {
      const auto row = static_cast<size_t>(batch.inputs[i] * static_cast<double>(y_.size()));
      const double gap = y_[row] - batch.theta[0];
      values[i] = gap * gap / 2;
    }
  }

 private:
  std::vector<double> y_;
};

constexpr const char* kRunFile = R"({
  "seed": 1,
  "loss": {"name": "random-row", "data": "measurements"},
  "beta": {"per_observation": 1},
  "prior": {"centre": {"family": "normal", "mean": 0, "sd": 100}},
  "sampler": {"target_ess": 1000}
})";

void fit_and_cancel() {
  sdk::Host host;
  host.add(sdk::loss_table<RandomRow>());
  host.add_table("measurements", {{"y", {2.1, 3.4, 1.7, 2.9, 2.2, 3.8, 2.5, 1.4}, {}}});

  sdk::Run endless(host, {.json = kRunFile, .overrides = {"sampler.target_ess=1e7"}, .threads = 1});
  sdk::Run run(host, {.json = kRunFile, .warning = [](const auto& code, const auto& message) {
                        std::cerr << "warning (" << code << "): " << message << "\n";
                      }});
  auto background = std::async(std::launch::async, [&] { endless.execute(); });
  run.execute();
  endless.cancel();

  std::cout << run.summary();
  const scbd_chain chain = run.chains().front();
  std::cout << "the first chain has " << chain.draw_count << " draws of "
            << chain.parameter_names[0] << "\n";
  try {
    background.get();
  } catch (const sdk::Failure& failure) {
    if (failure.status() != SCBD_CANCELLED) throw;
    std::cout << "the second run was cancelled\n";
  }
}

}  // namespace

int main() {
  try {
    fit_and_cancel();
  } catch (const sdk::Failure& failure) {
    std::cerr << "error: " << failure.what() << "\n";
    return failure.status();
  }
}
