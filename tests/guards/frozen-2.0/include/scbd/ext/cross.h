/* Loss extension: a whole block at once, from all cross pairs of two independent point sets.
 *
 * For an integrand L(theta, x, x') whose halves x and x' have one law, with input_count / 2 inputs
 * and calls_per_point / 2 simulator calls each. Two sets of B halves give B * B evaluations. */
#ifndef SCBD_EXT_CROSS_H
#define SCBD_EXT_CROSS_H

#include "../model.h"

#define SCBD_EXT_CROSS "scbd.cross/1"

typedef struct scbd_cross {
  uint32_t size;

  /* The points of the batch are halves: block k has its first set at 2 k B and its second at
   * (2 k + 1) B, where B is `set_size`. Writes, for each of the count / (2 B) blocks,
   *   estimates[k] = sum over b, c of  w_b w_c L(theta, x_b, x_c) / (B B),
   * with b in the first set and c in the second. `weights` has one w a point, aligned and padded
   * like a row of inputs, or is null for all ones. A block's estimate must not depend on its place
   * in the batch. May return SCBD_IMPOSSIBLE. Threads: as `evaluate`. */
  scbd_status (*estimate)(const void* model, void* workspace, const scbd_batch* batch,
                          uint64_t set_size, const double* weights, double* estimates,
                          scbd_error* error);
} scbd_cross;

#endif
