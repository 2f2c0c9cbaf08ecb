#pragma once

#include <string>

#include "otolith/v1/estimator.pb.h"

// Messages as text for people. Each ends its last line.
namespace otolith::cli {

std::string Describe(const v1::Status& status);
std::string Describe(const v1::State& state);
std::string Describe(const v1::Calibration& calibration);
std::string Describe(const v1::WindowSnapshot& window);
std::string Describe(const v1::TrajectoryError& error);
std::string Describe(const v1::RunSummary& summary);
std::string Describe(const v1::PriorReport& report);
std::string Describe(const v1::ImportPriorResponse& response);
std::string Describe(const v1::MapStatus& map);
std::string Describe(const v1::Map& map);  // Its status and its loops.

// One line for each state of a stream.
std::string DescribeBriefly(const v1::State& state);

// "located, 3 loops". It ends no line.
std::string LocationText(const v1::MapStatus& map);

// "tracking".
std::string PhaseName(v1::Phase phase);

}  // namespace otolith::cli
