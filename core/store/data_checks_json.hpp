// The keys `calibrated`, `calibration`, `fit` and `robustness` of result.json.
#pragma once

#include "diagnostics/result.hpp"
#include "store/json_archive.hpp"

namespace scbd {

// `result.names` must have been read already.
void data_check_fields(JsonArchive& json, Result& result);

}  // namespace scbd
