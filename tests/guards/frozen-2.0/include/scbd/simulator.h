/* A simulator: maps theta and random inputs to observations, for generic losses such as `mmd`.
 * Fields without a comment mean what they mean in loss.h, threads included. */
#ifndef SCBD_SIMULATOR_H
#define SCBD_SIMULATOR_H

#include "context.h"
#include "model.h"

typedef struct scbd_simulator scbd_simulator;

struct scbd_simulator {
  uint32_t size;
  const char* name;
  const char* summary;
  const char* options_schema;
  void* user;

  scbd_status (*create)(const scbd_simulator* self, const scbd_context* context, void** model,
                        scbd_error* error);
  scbd_status (*describe)(const void* model, scbd_model_info* info, scbd_error* error);

  /* Writes output j of point i to outputs[j * batch->stride + i], or returns SCBD_IMPOSSIBLE. */
  scbd_status (*simulate)(const void* model, void* workspace, const scbd_batch* batch,
                          double* outputs, scbd_error* error);
  void (*destroy)(void* model);

  /* The rest may be null. */
  scbd_status (*create_workspace)(const void* model, void** workspace, scbd_error* error);
  void (*destroy_workspace)(void* workspace);
  const void* (*extension)(const void* model, const char* id);
};

#endif
