#include "services/estimator/sensors/gnss/fix_screen.h"

#include <utility>

#include "common/wire/geometry.h"
#include "otolith/v1/status.pb.h"

namespace otolith::estimator {

void FixScreen::Screen(FrameData& data) {
  Nanoseconds newest_ins = 0;
  for (const Reading& reading : data.readings) {
    const auto* fix = std::get_if<Fix>(&reading);
    if (fix == nullptr) continue;
    if (fix->position && !origin_certain_) ChooseOrigin(fix->position->value, fix->time);
    if (fix->source == Fix::Source::kIns) newest_ins = fix->time;
  }
  std::erase_if(data.readings, [&](const Reading& reading) {
    const auto* fix = std::get_if<Fix>(&reading);
    if (fix == nullptr) return false;
    if (fix->source == Fix::Source::kIns && fix->time != newest_ins) return true;
    if (fix->received - fix->time <= longest_delay_) return false;
    too_late_ += (fix->position ? 1 : 0) + (fix->attitude ? 1 : 0) + (fix->velocity ? 1 : 0);
    return true;
  });
  data.enu_origin = origin_;
}

void FixScreen::Report(v1::Status& status) {
  if (!status.has_fixes()) return;
  status.mutable_fixes()->set_rejected(status.fixes().rejected() + std::exchange(too_late_, 0));
  if (origin_) *status.mutable_fixes()->mutable_enu_origin() = ToProto(*origin_);
}

// A wild fix would tilt ENU against gravity. Once it is replaced, it counts as a fix at the new
// origin, which is nearly right, or else an outlier like any other.
void FixScreen::ChooseOrigin(Geodetic place, Nanoseconds time) {
  constexpr double kFarthest = 1000;  // m. At this distance, up differs by 0.16 mrad.
  if (std::isnan(place.height_m)) place.height_m = origin_ ? origin_->height_m : 0;
  if (origin_ && ToEnu(*origin_, place).norm() < kFarthest) {
    origin_certain_ = time != origin_time_;  // A receiver and an INS may share one wrong fix.
  } else {
    origin_ = place;
    origin_time_ = time;
  }
}

}  // namespace otolith::estimator
