/* Simulator extension: outputs that have names, or that are text.
 *
 * A simulator that offers it pairs its outputs with the context's `outputs` itself. It writes them
 * in that order, and text as positions in the column's `levels`. It takes a number for a position
 * only in a column with SCBD_CELLS_ORDERED. */
#ifndef SCBD_EXT_OUTPUTS_H
#define SCBD_EXT_OUTPUTS_H

#include "../model.h"

#define SCBD_EXT_OUTPUTS "scbd.outputs/1"

/* Zeroed by the host and filled by `describe`. The names belong to the model and live as long. */
typedef struct scbd_outputs_info {
  uint32_t size;
  uint32_t count;
  const char* const* names; /* Null when the outputs have none. */
  uint64_t calls;           /* The points that it simulated to find out. */
} scbd_outputs_info;

typedef struct scbd_outputs {
  uint32_t size;

  /* The host asks where that decides which columns are outputs. It does so on a model whose context
   * had no `outputs`, and which it then destroys. A simulator that knows its outputs only once it
   * has run may simulate `trial`, and may return SCBD_IMPOSSIBLE to get another. */
  scbd_status (*describe)(const void* model, const scbd_batch* trial, scbd_outputs_info* info,
                          scbd_error* error);
} scbd_outputs;

#endif
