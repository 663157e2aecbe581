#include "base/version.hpp"

namespace scbd {

const char* version() { return SCBD_VERSION; }

}  // namespace scbd
