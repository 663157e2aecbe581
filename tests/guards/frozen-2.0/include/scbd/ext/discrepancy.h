/* Loss extension: a distance between simulated and observed data, for ABC. */
#ifndef SCBD_EXT_DISCREPANCY_H
#define SCBD_EXT_DISCREPANCY_H

#include "../model.h"

#define SCBD_EXT_DISCREPANCY "scbd.discrepancy/1"

typedef struct scbd_discrepancy {
  uint32_t size;

  /* Treats all that the batch simulates (`calls_per_point` draws a point) as one synthetic data
   * set, and writes its distance from the data: 0 for a perfect match. The points are independent.
   * Threads: as `evaluate`. */
  scbd_status (*distance)(const void* model, void* workspace, const scbd_batch* batch,
                          double* value, scbd_error* error);
} scbd_discrepancy;

#endif
