#pragma once

#include <scbd/model.h>

#include <vector>

namespace scbd::plugins {

// Y_i = a_i' theta + epsilon w(kappa c_i' theta + 2 pi phi_i), and L = |W (Y - y)|^2 / (2 outputs).
struct PhaseModel {
  size_t outputs = 0;
  size_t parameters = 0;
  std::vector<double> a;  // One row an output, like c.
  std::vector<double> c;
  std::vector<double> y;
  double kappa = 0;
  // epsilon w(t) = amplitude (exp(eta cos t) - level).
  double eta = 0;
  double amplitude = 0;
  double level = 0;
  // W is cyclic and tridiagonal.
  double diagonal = 0;
  double neighbour = 0;

  // a_i' x and c_i' x.
  [[nodiscard]] double trend(size_t i, const double* x) const { return row_times(a, i, x); }
  [[nodiscard]] double phase(size_t i, const double* x) const { return row_times(c, i, x); }

  // The doubles of aligned scratch memory that the kernels need.
  [[nodiscard]] size_t scratch_size() const { return (outputs + 2) * SCBD_LANES * 4; }

 private:
  [[nodiscard]] double row_times(const std::vector<double>& matrix, size_t i,
                                 const double* x) const {
    double total = 0;
    for (size_t j = 0; j < parameters; ++j) {
      total += matrix[i * parameters + j] * x[j];
    }
    return total;
  }
};

void phase_losses(const PhaseModel& model, const scbd_batch& batch, double* scratch,
                  double* values);
void phase_gradients(const PhaseModel& model, const scbd_batch& batch, double* scratch,
                     double* out);

}  // namespace scbd::plugins
