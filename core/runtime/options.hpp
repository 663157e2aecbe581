// The options of a loss or simulator, checked against the schema that its plugin publishes.
#pragma once

#include <map>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

namespace scbd {

class Options {
 public:
  // `key` is where the options stand in a run file; `owner` is such as `loss "mmd"`. A null counts
  // as absent. Throws BadSetting.
  Options(const std::string& text, const char* schema, std::string key, const std::string& owner);

  // A JSON object, with the defaults filled in.
  [[nodiscard]] const std::string& text() const { return text_; }

  // Nested arrays are flattened row by row. Empty for an absent option.
  [[nodiscard]] std::vector<double> numbers(const std::string& name) const;
  [[nodiscard]] std::vector<std::string> strings(const std::string& name) const;
  // An object whose members are texts or lists of them.
  [[nodiscard]] std::map<std::string, std::vector<std::string>> string_lists(
      const std::string& name) const;

 private:
  std::string key_;
  std::string text_;
  std::shared_ptr<const nlohmann::json> values_;
};

// The JSON object `options` with `key` set. Throws RunFailed unless `value` is JSON.
std::string with_option(const std::string& options, const std::string& key,
                        const std::string& value);

}  // namespace scbd
