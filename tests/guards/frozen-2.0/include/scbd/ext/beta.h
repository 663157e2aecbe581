/* Loss extension: the beta at which this loss gives intervals of about the right width. */
#ifndef SCBD_EXT_BETA_H
#define SCBD_EXT_BETA_H

#include "../model.h"

#define SCBD_EXT_BETA "scbd.beta/1"

typedef struct scbd_beta {
  uint32_t size;

  /* A positive, finite number, for runs that give no beta of their own. Any thread. */
  scbd_status (*value)(const void* model, double* beta, scbd_error* error);
} scbd_beta;

#endif
