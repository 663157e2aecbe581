/* Loss extension: the rows that a simulator's loss compares, simulated and observed.
 *
 * A row is `width` numbers, and rows follow each other with no padding. The first `output_count`
 * are the simulator's outputs, all NaN for a failure that the loss penalises. With covariates one
 * more number follows: the position, among the observed rows, of the row whose covariates it has.
 */
#ifndef SCBD_EXT_ROWS_H
#define SCBD_EXT_ROWS_H

#include "../model.h"

#define SCBD_EXT_ROWS "scbd.rows/1"

/* Zeroed by the host and filled by `describe`. The arrays belong to the model and live as long. */
typedef struct scbd_rows_info {
  uint32_t size;
  uint32_t width;
  uint32_t output_count;
  uint32_t covariate_count;
  uint32_t input_count; /* Random inputs of one simulated row, of the loss's `input_kind`. */
  uint64_t observed_count;
  const double* observed;         /* The rows that the loss read, in the table's order. */
  const double* covariates;       /* `covariate_count` numbers an observed row; null without any. */
  const char* const* names;       /* Of the columns: the outputs, then the covariates. */
  const char* robust_alternative; /* A loss to suggest when outliers bias this one. May be null. */
} scbd_rows_info;

typedef struct scbd_rows {
  uint32_t size;

  /* Any thread. */
  scbd_status (*describe)(const void* model, scbd_rows_info* info, scbd_error* error);

  /* Simulates one row for each point of the batch, which always has seeds. The points come in
   * sets of `set_size`, which divides their count. Sets are independent, and the mean over a set
   * of any function of a row is unbiased; within a set, covariates may be spread evenly over the
   * table. May return SCBD_IMPOSSIBLE. Threads: as `evaluate`. */
  scbd_status (*simulate)(const void* model, void* workspace, const scbd_batch* batch,
                          uint64_t set_size, double* rows, scbd_error* error);
} scbd_rows;

#endif
