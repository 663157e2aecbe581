#include "runtime/assumptions.hpp"

#include <fmt/format.h>
#include <scbd/ext/assumptions.h>

#include "base/errors.hpp"
#include "runtime/abi.hpp"
#include "runtime/options.hpp"

namespace scbd {
namespace {

struct AssumptionListener {
  LossRecord& record;
  std::string fault;

  // No exception may pass through the plugin.
  template <class Step>
  static void hear(const scbd_listener* listener, bool texts_given, const Step& step) {
    auto& self = *static_cast<AssumptionListener*>(listener->host);
    try {
      if (!texts_given) throw RunFailed("a text is a null pointer");
      step(self.record);
    } catch (const std::exception& failure) {
      self.fault = failure.what();
    }
  }

  static void option(const scbd_listener* listener, const char* key, const char* json) {
    hear(listener, key != nullptr && json != nullptr, [&](LossRecord& loss) {
      loss.settled_options = with_option(loss.options_in_use(), key, json);
    });
  }
  static void note(const scbd_listener* listener, const char* sentence) {
    hear(listener, sentence != nullptr,
         [&](LossRecord& loss) { loss.assumptions.emplace_back(sentence); });
  }
  static void warning(const scbd_listener* listener, const char* code, const char* message) {
    hear(listener, code != nullptr && message != nullptr, [&](LossRecord& loss) {
      loss.warnings.push_back({code, message});
    });
  }
};

}  // namespace

void record_assumptions(CreatedLoss& loss) {
  const void* model = loss.instance->get();
  const void* offered =
      loss.table.extension != nullptr ? loss.table.extension(model, SCBD_EXT_ASSUMPTIONS) : nullptr;
  if (offered == nullptr) return;
  const scbd_assumptions extension = at_host_size(static_cast<const scbd_assumptions*>(offered));
  if (extension.report == nullptr) return;

  AssumptionListener heard{loss.record};
  const scbd_listener listener{sizeof(scbd_listener), &heard, AssumptionListener::option,
                               AssumptionListener::note, AssumptionListener::warning};
  const std::string owner = fmt::format("loss \"{}\"", loss.record.name);
  ErrorBuffer error;
  if (const scbd_status status = extension.report(model, &listener, error.get());
      status != SCBD_OK) {
    error.raise(status, owner);
  }
  if (!heard.fault.empty()) {
    throw RunFailed(fmt::format("{} misreports its assumptions: {}", owner, heard.fault));
  }
}

}  // namespace scbd
