#include "tools/check/report.h"

#include <fmt/format.h>

#include <algorithm>

namespace otolith::check {
namespace {

std::string DescribeExtrinsics(const Pose& pose) {
  return fmt::format("at ({:.4f}) m, body from it {}", fmt::join(pose.position, ", "),
                     Describe(pose.rotation.toRotationMatrix()));
}

std::string DescribeCamera(const Camera& camera, const std::string& name, bool mounted) {
  const std::vector<double> numbers = camera.lens->parameters();
  std::string text = fmt::format(
      "  {}: {}x{}, {}, focal length {:.2f}, {:.2f}, centre {:.2f}, {:.2f}{}\n    lens ({:.6g})\n",
      name, camera.width, camera.height, camera.lens->model(), numbers[0], numbers[1], numbers[2],
      numbers[3], camera.mask.view.empty() ? "" : ", masked",
      fmt::join(numbers.begin() + 4, numbers.end(), ", "));
  return mounted ? text + "    " + DescribeExtrinsics(camera.body_from_camera) + '\n' : text;
}

// Which of more cameras than one pair see the same.
std::string DescribeViews(const Rig& rig, const std::vector<int>& numbers) {
  std::string text;
  for (const auto& [first, second] : FindStereoPairs(rig.cameras)) {
    const Eigen::Vector3d baseline = rig.cameras[second].body_from_camera.position -
                                     rig.cameras[first].body_from_camera.position;
    text += fmt::format("  cameras {} and {} are a stereo pair, with a baseline of {:.4f} m\n",
                        numbers[first], numbers[second], baseline.norm());
  }
  for (size_t i = 0; i < rig.cameras.size(); ++i) {
    const auto overlaps = [&](const Camera& other) {
      return &other != &rig.cameras[i] && ViewsOverlap(rig.cameras[i], other);
    };
    if (std::ranges::none_of(rig.cameras, overlaps))
      text += fmt::format("  camera {} does not overlap another, which is no fault\n", numbers[i]);
  }
  return text;
}

std::string DescribeCameras(const Rig& rig, const std::vector<int>& numbers) {
  const bool multi = rig.mode() == Mode::kMultiImu;
  const bool pair = !multi && rig.cameras.size() == 2;
  std::string text;
  for (int i = 0; i < std::ssize(rig.cameras); ++i) {
    const std::string role = !pair ? "camera" : i == kLeft ? "left camera" : "right camera";
    text += DescribeCamera(rig.cameras[i],
                           multi || numbers[i] != i ? fmt::format("{} {}", role, numbers[i]) : role,
                           !rig.camera_rotation_unknown);
  }
  if (!pair) return multi ? text + DescribeViews(rig, numbers) : text;
  const Pose left_from_right =
      Inverse(rig.cameras[kLeft].body_from_camera) * rig.cameras[kRight].body_from_camera;
  return text +
         fmt::format(
             "  baseline: {:.4f} m; the right camera is at ({:.4f}) m in the left one's frame\n",
             left_from_right.position.norm(), fmt::join(left_from_right.position, ", "));
}

std::string DescribeRig(const Rig& rig, const std::vector<int>& camera_numbers) {
  std::string text =
      fmt::format("Rig: {}, in the frame of the {}\n{}", NameOf(rig.mode()),
                  rig.has_imu() ? "IMU" : "left camera", DescribeCameras(rig, camera_numbers));
  if (const auto& noise = rig.imu_noise) {
    text += fmt::format(
        "  gyroscope: {:.3g} rad/s/sqrt(Hz), random walk {:.3g}\n"
        "  accelerometer: {:.3g} m/s^2/sqrt(Hz), random walk {:.3g}\n",
        noise->gyro_density, noise->gyro_random_walk, noise->accel_density,
        noise->accel_random_walk);
    if (!rig.cameras.empty())
      text += fmt::format("  IMU's clock less the cameras': {:.4g} s\n", rig.time_offset_s);
  }
  if (rig.body_from_antenna)
    text += "  GNSS antenna: " + DescribeExtrinsics(*rig.body_from_antenna) + '\n';
  if (rig.body_from_ins) text += "  INS: " + DescribeExtrinsics(*rig.body_from_ins) + '\n';
  if (rig.body_from_wheel) text += "  wheels: " + DescribeExtrinsics(*rig.body_from_wheel) + '\n';
  return text;
}

std::string Section(const char* title, const std::vector<std::string>& lines) {
  return lines.empty() ? "" : fmt::format("{}\n  {}\n", title, fmt::join(lines, "\n  "));
}

}  // namespace

void Report::Add(const Finding& finding) {
  const auto same = std::ranges::find(findings, finding.topic, &Finding::topic);
  if (same == findings.end()) {
    findings.push_back(finding);
  } else if (finding.weight > same->weight) {
    *same = finding;
  }
}

bool Report::IsUsable() const {
  return std::ranges::count(findings, Finding::Weight::kFatal, &Finding::weight) == 0;
}

std::string Describe(const Report& report) {
  std::string text = Section("Files", report.files) +
                     (report.rig ? DescribeRig(*report.rig, report.camera_numbers) : "") +
                     Section("Data", report.facts);
  if (!text.empty()) text += '\n';
  for (const Finding& finding : report.findings) {
    text += fmt::format("{}: {}\n", finding.weight == Finding::Weight::kFatal ? "error" : "warning",
                        finding.fault);
    if (!finding.fix.empty()) text += fmt::format("  fix: {}\n", finding.fix);
  }
  return text + (report.findings.empty() ? "No fault was found.\n"
                 : report.IsUsable()     ? "It can be used.\n"
                                         : "It cannot be used as it is.\n");
}

std::string Describe(const Eigen::Matrix3d& rotation) {
  const auto row = [&](int i) {
    return fmt::format("[{:.4f}]", fmt::join(Eigen::Vector3d(rotation.row(i)), ", "));
  };
  return fmt::format("[{}, {}, {}]", row(0), row(1), row(2));
}

}  // namespace otolith::check
