#pragma once

namespace scbd {

const char* version();

}  // namespace scbd
