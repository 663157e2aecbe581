// Makes the ABI's table of a loss from a C++ class.
//
//   struct MyLoss {
//     static constexpr const char* kName = "my-loss";
//     static constexpr const char* kSummary = "...";
//     static constexpr const char* kOptionsSchema = "...";  // Optional.
//     explicit MyLoss(const Context&);
//     Description describe() const;
//     void evaluate(const scbd_batch&, double* values) const;
//   };
//
// With a member `W workspace() const`, `evaluate` and the members marked * take a W& first.
// Each of these members offers the extension of its name:
//
//   * double reference(const double* theta) const;
//   * void cross(const scbd_batch&, uint64_t set_size, const double* weights, double* out) const;
//   * void gradient(const scbd_batch&, double* gradients) const;  // Together with:
//   * void gradient_bound(const double* theta, const double* velocity, double* intercepts,
//                         double* slopes) const;
//   * void log_mgf(const double* theta, const double* t, uint64_t count, double* values) const;
//   * double discrepancy(const scbd_batch&) const;
//   * void row_scores(const double* theta, uint64_t seed, double* scores) const;  // Maybe with:
//     const std::vector<double>& row_counts() const;
//     void start(double* theta) const;  // Maybe with:
//     std::vector<std::vector<double>> other_starts() const;
//     MyLoss prepare(const double* centre) const;
//     double own_beta() const;
//     Assumptions assumptions() const;
//   * void simulate_rows(const scbd_batch&, uint64_t set_size, double* rows) const;  // And:
//     scbd_rows_info describe_rows() const;
//     MyBasis feature_basis(const scbd_basis_request&) const;  // Has feature_count(),
//     least_loss().
//   * void summarise(const MyBasis&, const double* rows, uint64_t group_count, uint64_t set_size,
//                    double* features, double* remainders) const;
//   * void log_densities(const void* fit, const double* theta, const scbd_density_rows&,
//                        double* values) const;  // With the next, and optionally the others:
//     scbd_density_info describe_density() const;
//     void cell_widths(const void* fit, const scbd_density_rows&, double* widths) const;
//     void cell_ranks(const void* fit, const double* theta, const scbd_density_rows&,
//                     double* below, double* through) const;
//     MyFit begin_fit(const scbd_simulations&) const;  // Has part_count(), bool advance(part).
//
// With `bool offers(std::string_view id) const`, a model withholds those that it says no to.
#pragma once

#include <algorithm>
#include <cstring>
#include <string_view>

#include "../ext/beta.h"
#include "../ext/cross.h"
#include "../ext/discrepancy.h"
#include "../ext/features.h"
#include "../ext/gradient.h"
#include "../ext/learner.h"
#include "../ext/population.h"
#include "../ext/prepare.h"
#include "../ext/reference.h"
#include "../ext/rows.h"
#include "../ext/scores.h"
#include "../ext/start.h"
#include "../loss.h"
#include "assumptions.hpp"
#include "model_adapter.hpp"

namespace scbd::sdk {
namespace detail {

// Fills as much of the host's struct as both sides know.
template <class Struct>
void fill_for_host(Struct* theirs, Struct ours) {
  ours.size = theirs->size;
  std::memcpy(theirs, &ours, std::min<size_t>(ours.size, sizeof(Struct)));
}

template <class Loss>
struct FeatureCalls {
  using Self = Instance<Loss>;
  using Basis = decltype(std::declval<const Loss&>().feature_basis(scbd_basis_request{}));

  static scbd_status create(const void* model, const scbd_basis_request* request, void** basis,
                            scbd_basis_info* info, scbd_error* error) {
    return guarded(error, [&] {
      auto* made = new Basis(Self::of(model).feature_basis(*request));
      *basis = made;
      fill_for_host(info, {0, static_cast<uint32_t>(made->feature_count()), made->least_loss()});
    });
  }
  static void destroy(void* basis) { delete static_cast<Basis*>(basis); }
  static scbd_status summarise(const void* model, void* workspace, const void* basis,
                               const double* rows, uint64_t group_count, uint64_t set_size,
                               double* features, double* remainders, scbd_error* error) {
    return Self::call(model, workspace, error, [&](const Loss& loss, auto&... scratch) {
      loss.summarise(scratch..., *static_cast<const Basis*>(basis), rows, group_count, set_size,
                     features, remainders);
    });
  }
};

template <class Loss>
struct DensityCalls {
  using Self = Instance<Loss>;

  static scbd_status describe(const void* model, scbd_density_info* info, scbd_error* error) {
    return guarded(error, [&] { fill_for_host(info, Self::of(model).describe_density()); });
  }
  static scbd_status log_densities(const void* model, void* workspace, const void* fit,
                                   const double* theta, const scbd_density_rows* rows,
                                   double* values, scbd_error* error) {
    return Self::call(model, workspace, error, [&](const Loss& loss, auto&... scratch) {
      loss.log_densities(scratch..., fit, theta, *rows, values);
    });
  }
  static scbd_status cell_widths([[maybe_unused]] const void* model,
                                 [[maybe_unused]] const void* fit,
                                 [[maybe_unused]] const scbd_density_rows* rows,
                                 [[maybe_unused]] double* widths, scbd_error* error) {
    return guarded(error, [&] {
      if constexpr (requires { &Loss::cell_widths; }) {
        Self::of(model).cell_widths(fit, *rows, widths);
      }
    });
  }
  static scbd_status cell_ranks(const void* model, void* workspace, const void* fit,
                                const double* theta, const scbd_density_rows* rows, double* below,
                                double* through, scbd_error* error) {
    return Self::call(model, workspace, error, [&](const Loss& loss, auto&... scratch) {
      loss.cell_ranks(scratch..., fit, theta, *rows, below, through);
    });
  }
  static constexpr decltype(scbd_density::cell_ranks) ranks_if_any() {
    if constexpr (requires { &Loss::cell_ranks; }) return cell_ranks;
    return nullptr;
  }
};

template <class Loss>
struct LearnerCalls {
  using Fit = decltype(std::declval<const Loss&>().begin_fit(scbd_simulations{}));

  static scbd_status begin(const void* model, const scbd_simulations* simulations, void** fit,
                           uint32_t* part_count, scbd_error* error) {
    return guarded(error, [&] {
      auto* made = new Fit(Instance<Loss>::of(model).begin_fit(*simulations));
      *fit = made;
      *part_count = static_cast<uint32_t>(made->part_count());
    });
  }
  static scbd_status advance(void* fit, uint32_t part, uint32_t* done, scbd_error* error) {
    return guarded(error, [&] { *done = static_cast<Fit*>(fit)->advance(part) ? 1 : 0; });
  }
  static void destroy(void* fit) { delete static_cast<Fit*>(fit); }
};

template <class Loss>
struct LossCalls {
  using Self = Instance<Loss>;

  static scbd_status evaluate(const void* model, void* workspace, const scbd_batch* batch,
                              double* values, scbd_error* error) {
    return Self::call(model, workspace, error, [&](const Loss& loss, auto&... scratch) {
      loss.evaluate(scratch..., *batch, values);
    });
  }
  static scbd_status reference(const void* model, void* workspace, const double* theta,
                               double* value, scbd_error* error) {
    return Self::call(model, workspace, error, [&](const Loss& loss, auto&... scratch) {
      *value = loss.reference(scratch..., theta);
    });
  }
  static scbd_status cross(const void* model, void* workspace, const scbd_batch* batch,
                           uint64_t set_size, const double* weights, double* estimates,
                           scbd_error* error) {
    return Self::call(model, workspace, error, [&](const Loss& loss, auto&... scratch) {
      loss.cross(scratch..., *batch, set_size, weights, estimates);
    });
  }
  static scbd_status gradient(const void* model, void* workspace, const scbd_batch* batch,
                              double* gradients, scbd_error* error) {
    return Self::call(model, workspace, error, [&](const Loss& loss, auto&... scratch) {
      loss.gradient(scratch..., *batch, gradients);
    });
  }
  static scbd_status bound(const void* model, void* workspace, const double* theta,
                           const double* velocity, double* intercepts, double* slopes,
                           scbd_error* error) {
    return Self::call(model, workspace, error, [&](const Loss& loss, auto&... scratch) {
      loss.gradient_bound(scratch..., theta, velocity, intercepts, slopes);
    });
  }
  static scbd_status log_mgf(const void* model, void* workspace, const double* theta,
                             const double* t, uint64_t count, double* values, scbd_error* error) {
    return Self::call(model, workspace, error, [&](const Loss& loss, auto&... scratch) {
      loss.log_mgf(scratch..., theta, t, count, values);
    });
  }
  static scbd_status discrepancy(const void* model, void* workspace, const scbd_batch* batch,
                                 double* value, scbd_error* error) {
    return Self::call(model, workspace, error, [&](const Loss& loss, auto&... scratch) {
      *value = loss.discrepancy(scratch..., *batch);
    });
  }
  static scbd_status row_scores(const void* model, void* workspace, const double* theta,
                                uint64_t seed, double* scores, uint64_t* /*calls*/,
                                scbd_error* error) {
    return Self::call(model, workspace, error, [&](const Loss& loss, auto&... scratch) {
      loss.row_scores(scratch..., theta, seed, scores);
    });
  }
  static scbd_status row_counts([[maybe_unused]] const void* model,
                                [[maybe_unused]] const double** counts,
                                [[maybe_unused]] uint64_t* row_count, scbd_error* error) {
    return guarded(error, [&] {
      if constexpr (requires { &Loss::row_counts; }) {
        const auto& own = Self::of(model).row_counts();
        *counts = own.empty() ? nullptr : own.data();
        *row_count = own.size();
      }
    });
  }
  static scbd_status start(const void* model, double* theta, scbd_error* error) {
    return guarded(error, [&] { Self::of(model).start(theta); });
  }
  static scbd_status other_starts([[maybe_unused]] const void* model,
                                  [[maybe_unused]] uint32_t most, [[maybe_unused]] double* thetas,
                                  [[maybe_unused]] uint32_t* count, scbd_error* error) {
    return guarded(error, [&] {
      if constexpr (requires { &Loss::other_starts; }) {
        for (const auto& theta : Self::of(model).other_starts()) {
          if (*count < most)
            std::copy(theta.begin(), theta.end(), thetas + (*count)++ * theta.size());
        }
      }
    });
  }
  static scbd_status prepare(const void* model, const double* centre, void** prepared,
                             scbd_error* error) {
    return guarded(error,
                   [&] { *prepared = new Self(Self::of(model).prepare(centre), std::in_place); });
  }
  static scbd_status assumptions(const void* model, const scbd_listener* listener,
                                 scbd_error* error) {
    return guarded(error, [&] { Self::of(model).assumptions().tell(*listener); });
  }
  static scbd_status own_beta(const void* model, double* beta, scbd_error* error) {
    return guarded(error, [&] { *beta = Self::of(model).own_beta(); });
  }
  static scbd_status describe_rows(const void* model, scbd_rows_info* info, scbd_error* error) {
    return guarded(error, [&] { fill_for_host(info, Self::of(model).describe_rows()); });
  }
  static scbd_status simulate_rows(const void* model, void* workspace, const scbd_batch* batch,
                                   uint64_t set_size, double* rows, scbd_error* error) {
    return Self::call(model, workspace, error, [&](const Loss& loss, auto&... scratch) {
      loss.simulate_rows(scratch..., *batch, set_size, rows);
    });
  }

  template <class Table, auto... Functions>
  static const void* offer(std::string_view wanted, std::string_view id, const void* otherwise) {
    static constexpr Table kTable{sizeof(Table), Functions...};
    return wanted == id ? &kTable : otherwise;
  }

  static const void* extension([[maybe_unused]] const void* model,
                               [[maybe_unused]] const char* id) {
    if constexpr (requires { &Loss::offers; }) {
      if (!Self::of(model).offers(id)) {
        return nullptr;
      }
    }
    const void* found = nullptr;
    if constexpr (requires { &Loss::reference; }) {
      found = offer<scbd_reference, reference>(id, SCBD_EXT_REFERENCE, found);
    }
    if constexpr (requires { &Loss::cross; }) {
      found = offer<scbd_cross, cross>(id, SCBD_EXT_CROSS, found);
    }
    if constexpr (requires { &Loss::gradient; }) {
      found = offer<scbd_gradient, gradient, bound>(id, SCBD_EXT_GRADIENT, found);
    }
    if constexpr (requires { &Loss::log_mgf; }) {
      found = offer<scbd_population, log_mgf>(id, SCBD_EXT_POPULATION, found);
    }
    if constexpr (requires { &Loss::discrepancy; }) {
      found = offer<scbd_discrepancy, discrepancy>(id, SCBD_EXT_DISCREPANCY, found);
    }
    if constexpr (requires { &Loss::start; }) {
      found = offer<scbd_start, start, other_starts>(id, SCBD_EXT_START, found);
    }
    if constexpr (requires { &Loss::prepare; }) {
      found = offer<scbd_prepare, prepare>(id, SCBD_EXT_PREPARE, found);
    }
    if constexpr (requires { &Loss::assumptions; }) {
      found = offer<scbd_assumptions, assumptions>(id, SCBD_EXT_ASSUMPTIONS, found);
    }
    if constexpr (requires { &Loss::row_scores; }) {
      found = offer<scbd_scores, row_scores, row_counts>(id, SCBD_EXT_SCORES, found);
    }
    if constexpr (requires { &Loss::own_beta; }) {
      found = offer<scbd_beta, own_beta>(id, SCBD_EXT_BETA, found);
    }
    if constexpr (requires { &Loss::describe_rows; }) {
      found = offer<scbd_rows, describe_rows, simulate_rows>(id, SCBD_EXT_ROWS, found);
    }
    if constexpr (requires { &Loss::feature_basis; }) {
      using Calls = FeatureCalls<Loss>;
      found = offer<scbd_features, Calls::create, Calls::destroy, Calls::summarise>(
          id, SCBD_EXT_FEATURES, found);
    }
    if constexpr (requires { &Loss::log_densities; }) {
      using Calls = DensityCalls<Loss>;
      found = offer<scbd_density, Calls::describe, Calls::log_densities, Calls::cell_widths,
                    Calls::ranks_if_any()>(id, SCBD_EXT_DENSITY, found);
    }
    if constexpr (requires { &Loss::begin_fit; }) {
      using Calls = LearnerCalls<Loss>;
      found = offer<scbd_learner, Calls::begin, Calls::advance, Calls::destroy>(
          id, SCBD_EXT_LEARNER, found);
    }
    return found;
  }
};

}  // namespace detail

template <class Loss>
const scbd_loss* loss_table() {
  static const scbd_loss kTable = [] {
    auto table = detail::Instance<Loss>::template table<scbd_loss>();
    table.evaluate = detail::LossCalls<Loss>::evaluate;
    table.extension = detail::LossCalls<Loss>::extension;
    return table;
  }();
  return &kTable;
}

}  // namespace scbd::sdk
