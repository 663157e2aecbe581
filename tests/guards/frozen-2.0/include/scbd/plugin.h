/* The one function that a plugin library exports. Include this header to write a plugin. */
#ifndef SCBD_PLUGIN_H
#define SCBD_PLUGIN_H

#include "loss.h"
#include "rule.h"
#include "simulator.h"

/* What a library offers. Static: the host never unloads a library. */
typedef struct scbd_plugin {
  uint32_t size;
  uint32_t abi_version; /* SCBD_ABI_VERSION, as the plugin was compiled. */
  const char* name;
  const char* version;
  /* Each is a list of pointers that ends with a null, or is null itself. */
  const scbd_loss* const* losses;
  const scbd_rule* const* rules;
  const scbd_simulator* const* simulators;
} scbd_plugin;

/* Returns a table whose `abi_version` is no higher than the host's, or null when it has none. Any
 * thread, any number of times. Loading a library must leave the floating-point mode alone: never
 * link with -ffast-math. */
SCBD_EXPORT const scbd_plugin* scbd_plugin_entry(uint32_t host_abi_version);

#endif
