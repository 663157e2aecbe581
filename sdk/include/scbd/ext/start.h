/* Loss extension: a place from which to search for the posterior. */
#ifndef SCBD_EXT_START_H
#define SCBD_EXT_START_H

#include "../model.h"

#define SCBD_EXT_START "scbd.start/1"

typedef struct scbd_start {
  uint32_t size;

  /* Writes one value a parameter. The host also tries other starts. Any thread. */
  scbd_status (*suggest)(const void* model, double* theta, scbd_error* error);

  /* Since 2.0. Writes up to `most` further starts, one after another, such as those of other modes.
   * `count` arrives as 0. May be null. Any thread. */
  scbd_status (*suggest_others)(const void* model, uint32_t most, double* thetas, uint32_t* count,
                                scbd_error* error);
} scbd_start;

#endif
