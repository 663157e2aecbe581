// The law of one column, given theta, the covariates and the columns before it.
//
// A regression takes out what is simple, and leaves t = asinh((g(y) - location) / scale), where g
// is the identity, a logarithm, or that of the distances from edges. A small network then gives t
// a mixture of normal laws, beside the probabilities of the atoms. A count gets the mass of its
// step.
#pragma once

#include <array>
#include <vector>

#include "losses/learned-likelihood/edge.hpp"
#include "losses/learned-likelihood/inputs.hpp"

namespace scbd::plugins {

// Rows are handled this many at a time, with one row in each lane of a vector.
inline constexpr size_t kTile = 256;
inline constexpr size_t kMostComponents = 10;
inline constexpr size_t kMostLanes = 16;
inline constexpr size_t kMostUnits = 112;  // In any layer but the first.

// One number for each row of a tile. The spare ones keep successive lines in different cache sets.
template <class T>
struct alignas(64) Line : std::array<T, kTile + kMostLanes> {};
struct alignas(64) Lanes : std::array<float, kMostLanes> {};
using DoubleLines = std::vector<Line<double>>;
using FloatLines = std::vector<Line<float>>;

// Each cell input's coefficient is linear in the first `theta_terms` of (1, theta's inputs).
struct Regression {
  size_t theta_terms = 1;
  std::vector<double> coefficients;  // Cell input after cell input, the constant first.
  double mean = 0;                   // Of the fitted values, which are an input of the network too.
  double sd = 1;
};

// With neither a logarithm nor an upper edge, g is the identity.
struct Transform {
  bool logged = false;     // g(y) has log(y + step - the lower edge), which is otherwise 0.
  Edges edges{};           // With an upper one, g(y) has -log(that edge - y).
  bool detrended = false;  // The location is the regression's, and otherwise `centre`.
  double centre = 0;
  double scale = 1;

  [[nodiscard]] bool folded() const { return edges[kLower] && edges[kLower]->folded; }
};

// The network's outputs are changes to a mixture that was fitted to all t together, in units of
// that mixture's widths. So a sharp component is learned as quickly as a broad one.
struct StartingMixture {
  std::vector<float> shares;
  std::vector<float> means;
  std::vector<float> widths;
  float shift_unit = 1;  // Of the outputs that move and stretch all components at once.
  float stretch_unit = 1;
};

// Its inputs and outputs are multiples of 4. Its weights lie output after output, before its
// biases.
struct Layer {
  size_t inputs = 0;
  size_t outputs = 0;
  size_t first_line = 0;  // Of its inputs. Those of its outputs follow.
  size_t first_weight = 0;

  [[nodiscard]] size_t first_output() const { return first_line + inputs; }
  [[nodiscard]] size_t padded_outputs() const {
    return (outputs + kMostLanes - 1) / kMostLanes * kMostLanes;
  }
  [[nodiscard]] size_t first_bias() const { return first_weight + inputs * outputs; }
};

struct ColumnDensity {
  size_t column = 0;
  CellKind kind;
  size_t theta_inputs = 0;
  std::vector<CellInputs> given;
  bool of_series = false;
  Regression regression;
  Transform transform;
  StartingMixture start;
  std::vector<Layer> layers;
  std::vector<float> weights;
  // Once it is trained: for each layer, its biases and then its weights input after input, each
  // padded to kMostLanes.
  std::vector<Lanes> weights_by_input;

  [[nodiscard]] size_t cell_inputs() const {
    size_t count = 0;
    for (const CellInputs& inputs : given) count += inputs.count();
    return count;
  }
  [[nodiscard]] size_t input_count() const { return theta_inputs + cell_inputs() + 1; }

  // The outputs are a shift, a stretch, the log odds of the components and then of the atoms, the
  // components' means, and their log widths.
  static constexpr size_t kFirstOdds = 2;
  [[nodiscard]] size_t component_count() const { return start.means.size(); }
  [[nodiscard]] size_t odds_count() const { return component_count() + kind.atoms.size(); }
  [[nodiscard]] size_t output_count() const {
    return kFirstOdds + odds_count() + 2 * component_count();
  }
};

// What a tile of rows passes through.
struct Tile {
  enum Target { kT, kHalfStep, kAtom, kIsNumber, kLogJacobian, kOffset, kLogDensity, kTargets };

  DoubleLines theta;  // Ones, and then the inputs; likewise the next.
  DoubleLines cells;
  std::vector<double> one_theta;
  Line<double> fitted{};
  std::array<Line<double>, 2> edges{};
  Line<double> frequencies{};  // Of an input with a pace.
  std::vector<double> marked_cells;
  FloatLines targets = FloatLines(kTargets);
  FloatLines units;   // The network's inputs, and then each layer's outputs.
  FloatLines slopes;  // For training: of each unit's activation, and of the loss by each unit.
  FloatLines errors;
  // For rows in runs: where each ends, the cells of its first row, and its fitted value.
  std::vector<size_t> run_ends;
  std::vector<double> run_cells;
  std::vector<double> run_fitted;

  // For `count` rows at one theta, from row `first` of the tile on.
  void place_edges(const Transform& transform, const double* at, const double* row_cells,
                   size_t stride, size_t first, size_t count) {
    for (const Side side : {kLower, kUpper}) {
      const std::optional<Edge>& edge = transform.edges[side];
      if (edge) edge->write_places(at, row_cells, stride, count, &edges[side][first]);
    }
  }

  // Likewise.
  void set_pace(const ColumnDensity& density, const double* at, size_t first, size_t count) {
    for (const CellInputs& given : density.given) {
      if (given.pace) std::fill_n(&frequencies[first], count, given.pace->frequency(at));
    }
  }

  void make_room(const ColumnDensity& density) {
    const auto grow = [](auto& lines, size_t size) { lines.resize(std::max(lines.size(), size)); };
    grow(theta, 1 + density.theta_inputs);
    grow(cells, 1 + density.cell_inputs());
    if (!density.layers.empty()) {
      grow(units, density.layers.back().first_output() + density.layers.back().outputs);
    }
    if (theta[0][0] == 1) return;
    theta[0].fill(1);
    cells[0].fill(1);
  }
};

}  // namespace scbd::plugins
