// Simulators that take only a seed. Most are mixtures of normals, whose MMD has a closed form.
#include <atomic>
#include <chrono>
#include <cmath>
#include <fstream>
#include <numbers>
#include <scbd/plugin.hpp>
#include <thread>

namespace {

namespace sdk = scbd::sdk;

// SplitMix64, with the transform of Box and Muller.
struct SeededDraws {
  uint64_t state;

  double uniform() {
    uint64_t word = state += 0x9e3779b97f4a7c15;
    word = (word ^ (word >> 30)) * 0xbf58476d1ce4e5b9;
    word = (word ^ (word >> 27)) * 0x94d049bb133111eb;
    return (static_cast<double>((word ^ (word >> 31)) >> 12) + 0.5) * 0x1p-52;
  }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }
};

class Seeded {
 public:
  static constexpr const char* kName = "seeded";
  static constexpr const char* kSummary = "One of several small models, drawn from a seed.";
  static constexpr const char* kOptionsSchema = R"({"type": "object", "properties": {
    "model": {"enum": ["normal", "pair", "product", "means", "gandk"], "default": "normal"},
    "jump": {"description": "Added to the normal's mean where mu > edge.", "default": 0},
    "edge": {"default": 0},
    "impossible_above": {"description": "For mu.", "default": 1e300},
    "sleep": {"description": "Seconds a call.", "default": 0},
    "count_in": {"description": "A file to which the number of calls is added.", "default": ""}}})";

  explicit Seeded(const sdk::Context& context)
      : model_(model_named(context.string("model"))),
        jump_(context.number("jump")),
        edge_(context.number("edge")),
        impossible_above_(context.number("impossible_above")),
        sleep_(context.number("sleep")),
        count_in_(context.string("count_in")) {}
  Seeded(const Seeded&) = delete;
  Seeded& operator=(const Seeded&) = delete;
  ~Seeded() {
    if (!count_in_.empty()) std::ofstream(count_in_, std::ios::app) << calls_ << '\n';
  }

  [[nodiscard]] sdk::Description describe() const {
    sdk::Description description{.input_count = 0, .flags = SCBD_MODEL_SEEDED};
    std::vector<sdk::Parameter>& parameters = description.parameters;
    if (model_ == Model::kNormal) parameters = {{"mu"}, {"sigma", 0}};
    if (model_ == Model::kPair) parameters = {{"first"}, {"second"}};
    if (model_ == Model::kProduct) parameters = {{"a"}, {"b"}};
    if (model_ == Model::kGandk) parameters = {{"A"}, {"log_B"}, {"g"}, {"log_k"}};
    if (model_ == Model::kMeans) {
      description.output_count = kColumns;
      for (uint32_t j = 1; j <= kColumns; ++j) parameters.push_back({"mu" + std::to_string(j)});
      for (uint32_t j = 1; j <= kColumns; ++j)
        parameters.push_back({"sigma" + std::to_string(j), 0});
    }
    return description;
  }

  void simulate(const scbd_batch& batch, double* outputs) const {
    calls_ += batch.count;
    const double* theta = batch.theta;
    if (theta[0] > impossible_above_) throw sdk::Impossible();
    for (size_t i = 0; i < batch.count; ++i) {
      if (sleep_ > 0) std::this_thread::sleep_for(std::chrono::duration<double>(sleep_));
      SeededDraws draws{batch.seeds[i]};
      outputs[i] = first_output(theta, draws);
      for (uint32_t j = 1; model_ == Model::kMeans && j < kColumns; ++j) {
        outputs[j * batch.stride + i] = theta[j] + theta[kColumns + j] * draws.normal();
      }
    }
  }

 private:
  enum class Model { kNormal, kPair, kProduct, kMeans, kGandk };
  static constexpr uint32_t kColumns = 5;

  static Model model_named(const std::string& name) {
    if (name == "pair") return Model::kPair;
    if (name == "product") return Model::kProduct;
    if (name == "means") return Model::kMeans;
    return name == "gandk" ? Model::kGandk : Model::kNormal;
  }

  double first_output(const double* theta, SeededDraws& draws) const {
    const double z = draws.normal();
    if (model_ == Model::kPair) return theta[draws.uniform() < 0.5 ? 0 : 1] + z;
    if (model_ == Model::kProduct) return theta[0] * theta[1] + z;
    if (model_ == Model::kMeans) return theta[0] + theta[kColumns] * z;
    if (model_ == Model::kGandk) {
      return theta[0] + std::exp(theta[1]) * (1 + 0.8 * std::tanh(theta[2] * z / 2)) * z *
                            std::pow(1 + z * z, std::exp(theta[3]));
    }
    return theta[0] + (theta[0] > edge_ ? jump_ : 0) + theta[1] * z;
  }

  Model model_;
  double jump_;
  double edge_;
  double impossible_above_;
  double sleep_;
  std::string count_in_;
  mutable std::atomic<uint64_t> calls_ = 0;
};

}  // namespace

SCBD_PLUGIN("seeded", "1", Seeded)
