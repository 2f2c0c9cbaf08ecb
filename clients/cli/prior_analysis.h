#pragma once

#include "otolith/v1/prior.pb.h"

namespace otolith::cli {

// The file must have passed ParsePriorFile.
v1::PriorReport AnalyzePrior(const v1::PriorFile& file);

}  // namespace otolith::cli
