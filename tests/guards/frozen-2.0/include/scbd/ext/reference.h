/* Loss extension: the exact loss, against which the audit measures the remaining error. */
#ifndef SCBD_EXT_REFERENCE_H
#define SCBD_EXT_REFERENCE_H

#include "../model.h"

#define SCBD_EXT_REFERENCE "scbd.reference/1"

typedef struct scbd_reference {
  uint32_t size;

  /* The mean of L(theta, x), with an error that is negligible after multiplication by beta. May
   * return SCBD_IMPOSSIBLE. Threads: as `evaluate`. */
  scbd_status (*loss)(const void* model, void* workspace, const double* theta, double* value,
                      scbd_error* error);
} scbd_reference;

#endif
