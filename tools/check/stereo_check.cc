#include "tools/check/stereo_check.h"

#include <fmt/core.h>

#include <algorithm>

#include "services/tracker/tracker.h"
#include "tools/check/gyro_check.h"

namespace otolith::check {
namespace {

// The share of the first camera's corners that are found in the second's images.
std::optional<double> MatchedShare(const std::vector<Camera>& cameras,
                                   const TrackerSettings& settings,
                                   std::span<const ImageFrame> frames) {
  constexpr int kLeastCorners = 30;
  double corners = 0;
  double matches = 0;
  for (const ImageFrame& frame : frames) {
    for (const Track& track : tracker::Tracker({cameras}, settings).Process(frame).tracks) {
      ++corners;
      matches += track.is_stereo() ? 1 : 0;
    }
  }
  return corners < kLeastCorners ? std::nullopt : std::optional(matches / corners);
}

struct Mistake {
  std::vector<Camera> mended;
  Finding finding;
};

std::vector<Mistake> CommonMistakes(const Rig& rig) {
  const auto& [left, right] = std::tie(rig.cameras[kLeft], rig.cameras[kRight]);
  const auto mounted = [&](const Pose& body_from_left, const Pose& body_from_right) {
    std::vector<Camera> cameras = rig.cameras;
    cameras[kLeft].body_from_camera = body_from_left;
    cameras[kRight].body_from_camera = body_from_right;
    return cameras;
  };
  const Finding swapped{
      "swapped", Finding::Weight::kFatal,
      "the cameras are swapped: the images match only with left and right exchanged",
      "exchange the two cameras' images or topics, or their calibrations; between the cameras, "
      "Kalibr's T_cn_cnm1 maps the left one's frame to the right one's"};
  std::vector<Mistake> mistakes{{mounted(right.body_from_camera, left.body_from_camera), swapped}};
  if (left.width == right.width && left.height == right.height)
    mistakes.push_back({{right, left}, swapped});
  if (rig.has_imu() && !rig.camera_rotation_unknown) {
    mistakes.push_back(
        {mounted(Inverse(left.body_from_camera), Inverse(right.body_from_camera)),
         InvertedExtrinsics(
             "the two images match only through the inverses of the given transforms")});
  }
  return mistakes;
}

}  // namespace

void CheckStereo(const Rig& rig, const Settings& settings, std::span<const ImageFrame> frames,
                 Report& report) {
  constexpr double kPlenty = 0.4;
  constexpr double kHardlyAny = 0.15;
  const std::optional<double> share = MatchedShare(rig.cameras, settings.tracker, frames);
  if (!share) return;
  report.facts.push_back(fmt::format(
      "{:.0f}% of the first camera's corners are found in the second's images", 100 * *share));
  if (*share >= kPlenty) return;
  double best = std::max(2 * *share, kHardlyAny);
  std::optional<Finding> likeliest;
  for (const auto& [mended, finding] : CommonMistakes(rig)) {
    const double mended_share = MatchedShare(mended, settings.tracker, frames).value_or(0);
    if (mended_share > best) std::tie(best, likeliest) = std::pair(mended_share, finding);
  }
  if (likeliest) {
    // The camera's turns were then measured with the wrong lens and extrinsics.
    std::erase_if(report.findings, [](const Finding& one) {
      return one.topic == "extrinsics" && one.weight == Finding::Weight::kWarning;
    });
    report.Add(*likeliest);
  } else if (*share < kHardlyAny) {
    report.Add({"stereo",
                settings.estimator.calibrate_extrinsics.value_or(false) ? Finding::Weight::kWarning
                                                                        : Finding::Weight::kFatal,
                "the extrinsics or lenses disagree with the stereo images: hardly a corner is "
                "where they say",
                "calibrate the pair again; if it is only a few degrees off, set "
                "estimator.calibrate_extrinsics=true"});
  }
}

}  // namespace otolith::check
