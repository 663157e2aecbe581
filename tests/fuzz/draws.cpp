#include "fuzz.hpp"
#include "store/draws_csv.hpp"

void fuzz(std::string_view bytes) {
  scbd::column_names({std::string(bytes), std::string(bytes.substr(bytes.size() / 2))});
  const auto chain = accepted([&] { return scbd::parse_chain_csv(bytes, {"a", "b"}, "chain"); });
  if (!chain) return;
  require(chain->values.size() == 2 * chain->size() && chain->log_density.size() == chain->size(),
          "each draw is whole");
  for (const int8_t sign : chain->signs) require(sign == 1 || sign == -1, "a sign is +1 or -1");
}
