// The host of the C API: what an embedder adds to its run files.
#include "api/host.hpp"

#include <scbd/host.h>

#include <filesystem>

#include "api/boundary.hpp"
#include "api/memory_table.hpp"
#include "base/version.hpp"

namespace scbd::api {
namespace {

template <class Change>
scbd_status change(scbd_host* host, scbd_error* error, Change apply) {
  return answer(error, [&] {
    const std::lock_guard lock(not_null(host, "host")->mutex);
    apply(host->environment);
  });
}

template <class Table>
scbd_status offer(scbd_host* host, const Table* table, const char* kind,
                  const std::deque<Offer<Table>>& (Registry::*offers)() const, scbd_error* error) {
  return change(host, error, [&](Environment& environment) {
    const size_t before = (environment.registry.*offers)().size();
    environment.registry.add(not_null(table, kind), Origin{.plugin = "embedder"});
    if ((environment.registry.*offers)().size() == before) {
      throw BadInput(std::string("this host already has a ") + kind + " \"" + table->name + "\".");
    }
  });
}

}  // namespace
}  // namespace scbd::api

namespace api = scbd::api;

const char* scbd_version(void) { return scbd::version(); }

scbd_status scbd_host_create(scbd_host** host, scbd_error* error) {
  return api::answer(error, [&] {
    *api::not_null(host, "host") = nullptr;
    *host = new scbd_host;
  });
}

void scbd_host_destroy(scbd_host* host) { delete host; }

scbd_status scbd_host_add_loss(scbd_host* host, const scbd_loss* loss, scbd_error* error) {
  return api::offer(host, loss, "loss", &scbd::Registry::losses, error);
}

scbd_status scbd_host_add_rule(scbd_host* host, const scbd_rule* rule, scbd_error* error) {
  return api::offer(host, rule, "rule", &scbd::Registry::rules, error);
}

scbd_status scbd_host_add_simulator(scbd_host* host, const scbd_simulator* simulator,
                                    scbd_error* error) {
  return api::offer(host, simulator, "simulator", &scbd::Registry::simulators, error);
}

scbd_status scbd_host_add_plugin_folder(scbd_host* host, const char* folder, scbd_error* error) {
  return api::change(host, error, [&](scbd::Environment& environment) {
    std::error_code unreadable;
    if (!std::filesystem::is_directory(api::not_null(folder, "folder"), unreadable)) {
      throw scbd::BadInput(std::string("there is no plugin folder \"") + folder + "\".");
    }
    environment.plugin_folders.push_back(std::filesystem::absolute(folder));
  });
}

scbd_status scbd_host_add_table(scbd_host* host, const char* name, const char* const* column_names,
                                const scbd_column* const* columns, uint32_t count,
                                scbd_error* error) {
  return api::change(host, error, [&](scbd::Environment& environment) {
    auto table = api::copy_table(api::not_null(name, "name"), column_names, columns, count);
    environment.tables[name] = std::make_shared<const scbd::Table>(std::move(table));
  });
}
