/* Loss extension: the same loss with less variance near a given theta (control variates). */
#ifndef SCBD_EXT_PREPARE_H
#define SCBD_EXT_PREPARE_H

#include "../model.h"

#define SCBD_EXT_PREPARE "scbd.prepare/1"

typedef struct scbd_prepare {
  uint32_t size;

  /* Makes a second immutable model with the same description and the same mean at every theta.
   * It must depend on `model` and `centre` alone, since a resumed run makes it again. The host
   * passes it to the functions of the same loss, and destroys it before `model`. Any thread. */
  scbd_status (*prepare)(const void* model, const double* centre, void** prepared,
                         scbd_error* error);
} scbd_prepare;

#endif
