/* Loss extension: the pathwise gradient and a bound on it, for the Zig-Zag sampler. */
#ifndef SCBD_EXT_GRADIENT_H
#define SCBD_EXT_GRADIENT_H

#include "../model.h"

#define SCBD_EXT_GRADIENT "scbd.gradient/1"

typedef struct scbd_gradient {
  uint32_t size;

  /* Writes dL/dtheta_j at point i to gradients[j * batch->stride + i]. Threads: as `evaluate`. */
  scbd_status (*gradient)(const void* model, void* workspace, const scbd_batch* batch,
                          double* gradients, scbd_error* error);

  /* Writes, for each parameter j, numbers such that for every x and every t >= 0
   *   |dL/dtheta_j (theta + t velocity, x)| <= intercepts[j] + slopes[j] t.
   * Threads: as `evaluate`. */
  scbd_status (*bound)(const void* model, void* workspace, const double* theta,
                       const double* velocity, double* intercepts, double* slopes,
                       scbd_error* error);
} scbd_gradient;

#endif
