#pragma once

namespace scbd {

const char* version();

// The bundled loss that suits any simulator.
const char* default_loss();

}  // namespace scbd
