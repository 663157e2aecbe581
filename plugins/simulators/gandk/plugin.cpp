#include <scbd/plugin.hpp>

#include "common/gandk.hpp"

SCBD_PLUGIN("gandk", SCBD_VERSION, scbd::plugins::GandK)
