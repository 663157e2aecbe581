/* The loss of quadratic.c, as an older or a newer SDK would have built it; RELEASE says which.
 * Whatever lies past the fields of that release is rubbish, which would crash a host that used it.
 */
#define scbd_plugin_entry quadratic_entry
#include "quadratic.c"  // NOLINT(bugprone-suspicious-include)
#undef scbd_plugin_entry

enum { kRoom = 64 };

static const void* resize(uint64_t* room, const void* table, size_t known, uint32_t size) {
  memset(room, 0xA5, kRoom * sizeof(uint64_t));
  memcpy(room, table, known < size ? known : size);
  memcpy(room, &size, sizeof(size));
  return room;
}

static const void* newer_extension(const void* model, const char* id) {
  static uint64_t room[kRoom];
  const scbd_reference* known = extension(model, id);
  if (known) return resize(room, known, sizeof(*known), sizeof(*known) + 16);
  return strcmp(id, "example.unknown/1") == 0 || strcmp(id, "scbd.reference/2") == 0 ? room : NULL;
}

SCBD_EXPORT const scbd_plugin* scbd_plugin_entry(uint32_t host_abi_version) {
  static uint64_t loss_room[kRoom];
  static uint64_t plugin_room[kRoom];
  static const scbd_loss* losses[2];
  const char* release = getenv("RELEASE");
  const int older = release && strcmp(release, "older") == 0;
  scbd_plugin plugin = *quadratic_entry(host_abi_version);
  scbd_loss table = loss;
  table.extension = newer_extension;
  losses[0] = resize(loss_room, &table, sizeof(table),
                     older ? offsetof(scbd_loss, create_workspace) : sizeof(table) + 40);
  plugin.losses = losses;
  return resize(plugin_room, &plugin, sizeof(plugin),
                older ? offsetof(scbd_plugin, rules) : sizeof(plugin) + 40);
}
