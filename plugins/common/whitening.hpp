// The part of the whitened kernel that the data determine. With S the sum of phi(y) phi(y)^T over
// the rows and rho the ridge, Woodbury's identity gives
//
//   k(x, Y) (K + rho I)^-1 k(Y, x') = <phi(x), S (S + rho)^-1 phi(x')> = g(x) . g(x'),
//
// where g(x) = diag(sqrt(lambda / (lambda + rho))) U^T psi(x), once S is replaced by its part
// U diag(lambda) U^T in the span of some landmarks. docs/method.md derives the error of that.
#pragma once

#include <scbd/cpp/assumptions.hpp>
#include <vector>

#include "common/low_rank.hpp"

namespace scbd::plugins {

struct Whitening {
  // `data` are the distinct rows, weighted by their counts.
  Whitening(const PairKernel& kernel, const PointCloud& data, double ridge);

  // Notes the error of the low rank, or warns of it.
  void explain(sdk::Assumptions& assumed) const;

  Landmarks landmarks;
  Dense directions;            // U, in the coordinates psi.
  std::vector<double> shares;  // lambda / (lambda + rho), for each direction.
  Dense map;                   // From k(P, x) to g(x).
  std::vector<double> data_mean;

  // Beta times the loss, measured from its least value, is off by at most this share of itself.
  double relative_error = 0;
};

}  // namespace scbd::plugins
