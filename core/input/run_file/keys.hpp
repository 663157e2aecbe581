// Every key of the run file.
#pragma once

#include "input/run_file/codec.hpp"
#include "input/settings.hpp"

namespace scbd::codec {

// What is to be inferred: model_keys.cpp.
Codec<LossSettings> loss_keys();
Codec<GroupSettings> group_keys();
Codec<SimulateSettings> simulate_keys();
Codec<RecoverSettings> recover_keys();
Codec<BetaSettings> beta_keys();
Codec<CalibrationSettings> calibration_keys();
Codec<std::map<std::string, PriorSpec>> prior_keys();

// How: method_keys.cpp.
Codec<BlockSettings> block_keys();
Codec<ScreenSettings> screen_keys();
Codec<AuditSettings> audit_keys();
Codec<SamplerSettings> sampler_keys();
Codec<std::optional<uint64_t>> budget_keys();
Codec<StudySettings> study_keys();
Codec<std::optional<double>> checkpoint_keys();

}  // namespace scbd::codec
