/* Loss extension: each observation's part of the loss. With it the host can choose beta and
 * calibrate intervals. A loss that offers ext/features.h needs none: its features give the parts.
 *
 * There is one score for each row, in the table's order. Their mean over the model's
 * `observation_count` observations is the loss, up to a constant. */
#ifndef SCBD_EXT_SCORES_H
#define SCBD_EXT_SCORES_H

#include "../model.h"

#define SCBD_EXT_SCORES "scbd.scores/1"

typedef struct scbd_scores {
  uint32_t size;

  /* Writes the scores at theta, or unbiased estimates of them that depend on theta and `seed`
   * alone. The host compares nearby states under one seed, so let it drive the same random numbers
   * at every theta. `calls` arrives as 0: add the simulator calls that you make, if any. May
   * return SCBD_IMPOSSIBLE. Threads: as `evaluate`. */
  scbd_status (*row_scores)(const void* model, void* workspace, const double* theta, uint64_t seed,
                            double* scores, uint64_t* calls, scbd_error* error);

  /* May be null, or leave `*counts` null: each row is then one observation. Otherwise says for how
   * many observations each of `*row_count` rows stands. The array belongs to the model and lives as
   * long. Any thread. */
  scbd_status (*row_counts)(const void* model, const double** counts, uint64_t* row_count,
                            scbd_error* error);
} scbd_scores;

#endif
