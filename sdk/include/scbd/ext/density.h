/* Loss extension: the loss as a likelihood, by each row's log density.
 *
 * The loss is minus the mean log density of the observed rows, and its own beta is their number.
 * The host samples it without noise, adds a law of outliers, and says how likely each row is to be
 * one. An exact likelihood needs this extension alone, and an `evaluate` with that mean, which may
 * pick one row or sum them all. One that is learned from simulations offers ext/learner.h too. */
#ifndef SCBD_EXT_DENSITY_H
#define SCBD_EXT_DENSITY_H

#include "../model.h"

#define SCBD_EXT_DENSITY "scbd.density/1"

/* The rows may hold outliers. Without it, the host uses the plain likelihood. */
#define SCBD_DENSITY_OUTLIERS 1u
/* The rows are a series, or one for each group. Only for a loss that offers ext/learner.h, which
 * is then given a summary of each row's past. */
#define SCBD_DENSITY_SERIES 2u

/* The width of a cell that follows from the row's others, as a censored time does from its limit.
 * A column's such cells are together one special value. If it can be tied in several ways, each
 * has a whole number of its own, from this one down. */
#define SCBD_WIDTH_TIED (-2.0)

/* Zeroed by the host and filled by `describe`. The arrays belong to the model and live as long. */
typedef struct scbd_density_info {
  uint32_t size;
  uint32_t flags; /* SCBD_DENSITY_* */
  uint32_t output_count;
  uint32_t covariate_count;
  /* The observed outputs and then the covariates, each with `observation_count` values. */
  const double* const* columns;
  const char* const* names; /* Of those. */
} scbd_density_info;

/* Any rows: observed, moved or simulated. Cell j of row i is cells[j * stride + i], with the
 * outputs first and then the covariates. Columns are aligned, and padded with finite numbers to a
 * multiple of SCBD_LANES. Rows with equal covariates are often neighbours. For a loss that asked
 * for SCBD_TAKES_GAPS, an output that was not observed is +infinity, and the density is that of the
 * others. */
typedef struct scbd_density_rows {
  uint32_t size;
  uint64_t count;
  uint64_t stride;
  const double* cells;
} scbd_density_rows;

typedef struct scbd_density {
  uint32_t size;

  /* Any thread. */
  scbd_status (*describe)(const void* model, scbd_density_info* info, scbd_error* error);

  /* Writes the log density of each row's outputs, given theta and its covariates, with all its
   * constants. It is -infinity outside the support, where rows may be moved to. `values` is aligned
   * and padded like a column. `fit` comes from ext/learner.h, and is otherwise null. May return
   * SCBD_IMPOSSIBLE. Threads: as `evaluate`. */
  scbd_status (*log_densities)(const void* model, void* workspace, const void* fit,
                               const double* theta, const scbd_density_rows* rows, double* values,
                               scbd_error* error);

  /* Says what the density means for each output cell, in the layout of `cells`: 0 for a density
   * over the numbers, w > 0 for the mass of a step of that width, as with counts, and -1 for the
   * mass of a category or another special value; or SCBD_WIDTH_TIED. `widths` arrives as zeros. May
   * be null. Any thread. */
  scbd_status (*cell_widths)(const void* model, const void* fit, const scbd_density_rows* rows,
                             double* widths, scbd_error* error);

  /* For each output cell, in the layout of `cells`: the chance of a lower value, and of one that is
   * no higher, given theta, the covariates and the outputs before it. Categories and special values
   * may come in any fixed order. The host checks the fit by these. May be null. Otherwise as
   * `log_densities`. */
  scbd_status (*cell_ranks)(const void* model, void* workspace, const void* fit,
                            const double* theta, const scbd_density_rows* rows, double* below,
                            double* through, scbd_error* error);
} scbd_density;

#endif
