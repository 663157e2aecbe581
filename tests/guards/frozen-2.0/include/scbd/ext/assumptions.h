/* Loss extension: what the loss settled for the user, such as a default bandwidth, and its doubts.
 *
 * The host shows all of it in the terminal, in result.json and in the report. */
#ifndef SCBD_EXT_ASSUMPTIONS_H
#define SCBD_EXT_ASSUMPTIONS_H

#include "../status.h"

#define SCBD_EXT_ASSUMPTIONS "scbd.assumptions/1"

/* The host's, and valid during `report`. It copies each text, which must be UTF-8. */
typedef struct scbd_listener scbd_listener;

struct scbd_listener {
  uint32_t size;
  void* host; /* Private to the host. */

  /* The value in use for an option, as JSON text. It goes to `loss.options` in result.json. The
   * run file that the host records keeps the option as the user gave it. */
  void (*option)(const scbd_listener* listener, const char* key, const char* json);

  /* One sentence that tells the user of an assumption. */
  void (*note)(const scbd_listener* listener, const char* sentence);

  /* `code` is short and stable, such as "sigma-estimate". The message says what to do. */
  void (*warning)(const scbd_listener* listener, const char* code, const char* message);
};

typedef struct scbd_assumptions {
  uint32_t size;

  /* Calls the listener any number of times. The host calls it after `create`, on any thread. */
  scbd_status (*report)(const void* model, const scbd_listener* listener, scbd_error* error);
} scbd_assumptions;

#endif
