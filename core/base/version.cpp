#include "base/version.hpp"

namespace scbd {

const char* version() { return SCBD_VERSION; }

const char* default_loss() { return SCBD_DEFAULT_LOSS; }

}  // namespace scbd
