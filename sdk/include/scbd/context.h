/* What the host offers while it creates a loss or simulator: options, data and simulators.
 *
 * Use it only during `create`, on that thread. The host owns all that it returns and frees it when
 * `create` returns, so copy what you keep. */
#ifndef SCBD_CONTEXT_H
#define SCBD_CONTEXT_H

#include "status.h"

#define SCBD_COLUMN_NUMBERS 0u   /* Its cells are mostly numbers. */
#define SCBD_COLUMN_TEXT 1u      /* Its cells are mostly not. */
#define SCBD_COLUMN_ROW_NAMES 2u /* Row labels, as R writes them: skip it unless it is named. */

#define SCBD_READ_TEXT 1u /* Return a text column as level codes instead of failing on it. */
/* With SCBD_READ_TEXT: number the levels as the user declared them, in the loss's option `levels`
 * or in a categorical of a table in memory. Dates and durations are then refused. */
#define SCBD_READ_DECLARED 2u

/* What a column's cells are. */
#define SCBD_CELLS_ORDERED 1u /* The user numbered its levels, and some may not occur. */
#define SCBD_CELLS_LOGICAL 2u /* 0 for False and 1 for True. Text keeps its labels as levels. */
#define SCBD_CELLS_TIME 4u    /* To the host only: dates or durations, which no fit may read. */
#define SCBD_CELLS_MIXED 8u   /* To the host only: levels that are numbers, among a few words. */
/* To the host only, which repeats them in result.json for predictions: what the caller's cells
 * were. */
#define SCBD_CELLS_INTEGER 16u
#define SCBD_CELLS_REAL 32u   /* Other numbers, though they may come as levels. */
#define SCBD_CELLS_RANKED 64u /* Levels that compare, as those of R's ordered factors do. */

/* `loss.failures`: what a NaN among a simulator's outputs means. */
#define SCBD_FAILURES_ERROR 0u    /* The loss passes it on, which ends the run. */
#define SCBD_FAILURES_REDRAW 1u   /* The host tries again; what fails every time is penalised. */
#define SCBD_FAILURES_PENALISE 2u /* All its outputs are NaN: an outcome that no data show. */

typedef struct scbd_column {
  uint32_t size;
  uint32_t level_count; /* 0 for numbers. */
  uint64_t row_count;
  const double* values;      /* Finite numbers, or positions in `levels`. */
  const char* const* levels; /* In order of first appearance, unless `flags` says otherwise. */
  uint64_t flags;            /* SCBD_CELLS_*. Test for it with SCBD_HAS. */
} scbd_column;

struct scbd_simulator;

/* Under `loss.missing: keep`, the loss takes NaN for a missing output. */
#define SCBD_TAKES_GAPS 1u

/* The run file's simulator, and the columns that go with it. Set `size` and `flags` before the
 * call. */
typedef struct scbd_simulated_table {
  uint32_t size;
  uint32_t output_count;
  uint32_t covariate_count;
  uint32_t flags;                    /* SCBD_TAKES_GAPS, or 0. */
  const char* const* names;          /* Of the outputs, in their order, then of the covariates. */
  const scbd_column* const* columns; /* Likewise. */
  const struct scbd_simulator* simulator;
  const void* model;
} scbd_simulated_table;

typedef struct scbd_context scbd_context;

struct scbd_context {
  uint32_t size;
  uint32_t column_count;           /* 0 when the run has no table. */
  const char* const* column_names; /* Trimmed. */
  const uint32_t* column_kinds;    /* SCBD_COLUMN_* */
  const char* options; /* A JSON object, checked against the schema, with defaults filled in. */
  const char* folder;  /* Of the run file: paths in options are relative to it. */
  void* host;          /* Private to the host. */

  /* An option that is a number, a boolean or (nested) arrays of them, flattened row by row.
   * `count` is 0 when it is absent or null. */
  scbd_status (*option_numbers)(const scbd_context* context, const char* key, const double** values,
                                uint64_t* count, scbd_error* error);

  /* Likewise for a string or an array of strings. */
  scbd_status (*option_strings)(const scbd_context* context, const char* key,
                                const char* const** values, uint64_t* count, scbd_error* error);

  /* The position of a column, ignoring letter case and outer spaces. */
  scbd_status (*find_column)(const scbd_context* context, const char* name, uint32_t* position,
                             scbd_error* error);

  /* Points columns[i] at the column at positions[i]. Ask for related columns in one call: a row
   * with a missing cell is dropped from all of them, or is an error, as `loss.missing` says. */
  scbd_status (*read_columns)(const scbd_context* context, const uint32_t* positions,
                              uint32_t count, uint32_t flags, const scbd_column** columns,
                              scbd_error* error);

  /* Creates the simulator `name` with its default options, or for a null name the run file's
   * `loss.simulator`. Both results outlive the loss, and the host destroys them. When the
   * simulator is serial, the host calls the loss serially. */
  scbd_status (*open_simulator)(const scbd_context* context, const char* name,
                                const struct scbd_simulator** simulator, const void** model,
                                scbd_error* error);

  /* Not 0 once the run that this thread is working for has been interrupted. A call that may wait
   * long should ask now and then, and return SCBD_CANCELLED. Unlike the rest, this pointer may be
   * kept, and called on any thread that the host calls the model on. Test for it with SCBD_HAS. */
  int32_t (*interrupted)(void);

  /* Test for the rest too with SCBD_HAS. */

  /* Like `open_simulator`, for a simulator that is given these columns, one row of them with each
   * point. It fails unless the simulator takes them. */
  scbd_status (*open_conditional_simulator)(const scbd_context* context, const char* name,
                                            const char* const* covariate_names,
                                            const scbd_column* const* covariates,
                                            uint32_t covariate_count,
                                            const struct scbd_simulator** simulator,
                                            const void** model, scbd_error* error);

  /* For a simulator: the columns that its batches' covariates come from, in their order. */
  const char* const* covariate_names;
  const scbd_column* const* covariates;
  uint32_t covariate_count;

  uint32_t failures; /* SCBD_FAILURES_* */

  /* Where the prior of the parameter `name` has all but about a millionth of its mass in each tail.
   * The two are equal for a fixed parameter, and infinite where nothing is known. It is for a loss
   * that estimates something from the data first, such as a scale, and must respect fixed values.
   */
  scbd_status (*prior_range)(const scbd_context* context, const char* name, double* lower,
                             double* upper, scbd_error* error);

  /* Reads the table as the loss's options `columns`, `covariates` and `levels` say, and opens the
   * run file's simulator for it. The host pairs outputs with columns, and numbers any text. */
  scbd_status (*open_simulated_table)(const scbd_context* context, scbd_simulated_table* table,
                                      scbd_error* error);

  /* For a simulator that was opened so: the columns that its outputs stand for, in their order. */
  const char* const* output_names;
  const scbd_column* const* outputs;
  uint64_t output_count; /* 0 when they are not known. */
};

#endif
