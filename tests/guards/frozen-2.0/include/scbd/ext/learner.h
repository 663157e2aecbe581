/* Loss extension: the density of ext/density.h is learned from simulations.
 *
 * The host calls the simulator that the loss opened with `open_simulated_table`, keeps the rows,
 * and chooses where the next ones go. The loss turns rows into a fit, in steps that the host calls.
 * It need not evaluate anything else. SCBD_MODEL_SERIAL does not apply to a fit and its densities.
 */
#ifndef SCBD_EXT_LEARNER_H
#define SCBD_EXT_LEARNER_H

#include "density.h"

#define SCBD_EXT_LEARNER "scbd.learner/1"

/* The fit only guides the next simulations, so it may be rough. */
#define SCBD_FIT_QUICKLY 1u

/* The rows come in batches, each with one theta. All is valid until the fit is done. */
typedef struct scbd_simulations {
  uint32_t size;
  uint32_t flags; /* SCBD_FIT_* */
  /* The host measures the error by the difference between fits. So this one must learn from the
   * batches whose number is `fit_index` modulo `fit_count`. The others may serve to validate it,
   * and all must decide what `cell_widths` says. */
  uint32_t fit_index;
  uint32_t fit_count;
  uint64_t seed;
  uint64_t batch_count;
  const uint64_t* batch_ends; /* Batch b ends before this row. */
  const double* thetas;       /* Batch after batch. */
  const double* lower;        /* For each parameter, the ends of its prior's support. */
  const double* upper;
  /* A failure that counts as an outcome has NaN for every output. The host then asks
   * `log_densities` for its chance, with rows that are all such. */
  const scbd_density_rows* rows;
  /* In a series, so many further covariates summarise each row's past. All rows that this fit is
   * asked about have them too. */
  uint64_t summary_count;
} scbd_simulations;

typedef struct scbd_learner {
  uint32_t size;

  /* Begins a fit that has `*part_count` independent parts. The finished fit must depend on the
   * model and the simulations alone, since a resumed run makes it again. Any thread. */
  scbd_status (*begin_fit)(const void* model, const scbd_simulations* simulations, void** fit,
                           uint32_t* part_count, scbd_error* error);

  /* Works on one part for a fraction of a second, and sets `*done` to 1 when it is complete. Other
   * parts may be advanced on other threads. Once all are done, the fit never changes again. */
  scbd_status (*advance)(void* fit, uint32_t part, uint32_t* done, scbd_error* error);

  /* Any thread, before the model is destroyed. */
  void (*destroy_fit)(void* fit);
} scbd_learner;

#endif
