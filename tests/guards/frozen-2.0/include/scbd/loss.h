/* A loss: an integrand L(theta, x) whose mean over the random inputs x is the loss of theta. */
#ifndef SCBD_LOSS_H
#define SCBD_LOSS_H

#include "context.h"
#include "model.h"

typedef struct scbd_loss scbd_loss;

struct scbd_loss {
  uint32_t size;
  const char* name;           /* What run files call it. */
  const char* summary;        /* One line. May be null. */
  const char* options_schema; /* JSON Schema (draft 7) of an object. Null: takes no options. */
  void* user;                 /* Yours; the host never reads it. */

  /* Makes a model, which is immutable from then on. Any thread; several models may exist. */
  scbd_status (*create)(const scbd_loss* self, const scbd_context* context, void** model,
                        scbd_error* error);

  /* Any thread. */
  scbd_status (*describe)(const void* model, scbd_model_info* info, scbd_error* error);

  /* Writes L(theta, x_i) to values[i], or returns SCBD_IMPOSSIBLE, which must depend on theta
   * alone. A NaN or infinite value ends the run. Many threads at once, each with a workspace. */
  scbd_status (*evaluate)(const void* model, void* workspace, const scbd_batch* batch,
                          double* values, scbd_error* error);

  /* Any thread, after the model's workspaces are destroyed. */
  void (*destroy)(void* model);

  /* The rest may be null. */

  /* Scratch memory, used by one thread at a time; without these, `workspace` is null. Results
   * must not depend on what a workspace did before. Many threads at once. */
  scbd_status (*create_workspace)(const void* model, void** workspace, scbd_error* error);
  void (*destroy_workspace)(void* workspace);

  /* The table of an extension (see ext/), which lives as long as the model, or null when this
   * model does not offer it. Any thread. */
  const void* (*extension)(const void* model, const char* id);
};

#endif
