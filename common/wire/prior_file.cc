#include "common/wire/prior_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <set>

#include "common/files/read_file.h"
#include "common/runtime/address.h"
#include "common/wire/sensors.h"

namespace otolith {
namespace {

struct KindDescription {
  const char* name;
  int columns;
  bool rigid;
};

// By VariableKey.Kind.
constexpr std::array<KindDescription, v1::VariableKey::Kind_ARRAYSIZE> kKinds{{
    {"", 0, false},
    {"pose", 6, true},
    {"velocity", 3, false},
    {"biases", 6, false},
    {"extrinsics", 6, true},
    {"landmark", 3, false},
    {"time offset", 1, false},
    {"georeference", 6, true},
    {"wheel scale", 2, false},
    {"clock drift", 1, false},
    {"readout", 1, false},
    {"lens", 6, false},
    {"IMU axes", 9, false},
    {"baseline", 1, false},
}};

void CheckPrior(const v1::Prior& prior) {
  constexpr int kMaxVariables = 400;
  if (prior.variables_size() > kMaxVariables) {
    throw InputError(fmt::format("the prior has more than {} variables", kMaxVariables));
  }
  std::set<std::string> names;
  std::int64_t columns = 0;
  for (const v1::PriorVariable& variable : prior.variables()) {
    const v1::VariableKey& key = variable.key();
    if (key.kind() < v1::VariableKey::KIND_POSE || key.kind() > v1::VariableKey::Kind_MAX ||
        key.kind() == v1::VariableKey::KIND_LANDMARK) {
      throw InputError(fmt::format("a prior cannot hold {}", NameOf(key)));
    }
    if (!names.insert(NameOf(key)).second) {
      throw InputError(fmt::format("{} is in the prior twice", NameOf(key)));
    }
    CheckValue(key, variable.linearization_point());
    columns += ColumnsOf(key.kind());
  }
  if (prior.columns() != columns) {
    throw InputError(fmt::format("the prior has {} columns, but its variables need {}",
                                 prior.columns(), columns));
  }
  CheckNumbers(prior.jacobian(), prior.rows() * columns, "the Jacobian");
  CheckNumbers(prior.residual(), prior.rows(), "the residual");
}

}  // namespace

v1::PriorFile ParsePriorFile(const std::string& bytes) {
  v1::PriorFile file;
  // The version comes first, and so is read even if a newer format makes the rest unreadable.
  const bool parsed = file.ParseFromString(bytes);
  if (file.format_version() > kPriorFormatVersion) {
    throw NewerFormatError(
        fmt::format("the file has format version {}, and this Otolith reads up to {}",
                    file.format_version(), kPriorFormatVersion));
  }
  if (file.format_version() == 0) throw InputError("not a prior file");
  if (!parsed || !file.complete()) throw InputError("the file is truncated or damaged");
  if (!file.has_prior() || !file.has_state()) throw InputError("the file lacks its prior or state");
  FromProto(file.rig());
  if (file.rig_id() != RigId(file.rig())) throw InputError("rig_id is not that of the file's rig");
  CheckPrior(file.prior());
  if (file.has_whole_prior()) CheckPrior(file.whole_prior());
  return file;
}

v1::PriorFile ReadPriorFile(const std::filesystem::path& file) {
  const std::string bytes = ReadFile(file, kMaxRpcBytes);
  try {
    return ParsePriorFile(bytes);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", file.string(), error.what()));
  }
}

// 64-bit FNV-1a over the numbers themselves, since protobuf's encoding is not canonical.
std::string RigId(const v1::Rig& rig) {
  std::uint64_t hash = 0xCBF29CE484222325;
  const auto add = [&](double number) {
    const auto bits = std::bit_cast<std::uint64_t>(number + 0.0);  // The sum turns -0 into 0.
    for (int shift = 0; shift < 64; shift += 8) {
      hash = (hash ^ (bits >> shift & 0xFF)) * 0x100000001B3;
    }
  };
  for (const v1::CameraCalibration& camera : rig.cameras()) {
    add(camera.width());
    add(camera.height());
    std::ranges::for_each(camera.lens_parameters(), add);
    const v1::Vector3& p = camera.body_from_camera().position();
    const v1::Quaternion& q = camera.body_from_camera().orientation();
    std::ranges::for_each(std::array{p.x(), p.y(), p.z(), q.x(), q.y(), q.z(), q.w()}, add);
  }
  return fmt::format("{:016x}", hash);
}

std::string RigDifference(const Rig& in_file, const Rig& in_use) {
  // Lets through the same calibration as another file format would round it.
  constexpr double kTolerance = 1e-5;
  const auto close = [](double a, double b) {
    return std::abs(a - b) <= kTolerance * (1 + std::abs(a));
  };
  if (in_file.mode() != in_use.mode())
    return fmt::format("its mode is {}, not {}", NameOf(in_file.mode()), NameOf(in_use.mode()));
  if (in_file.cameras.size() != in_use.cameras.size())
    return fmt::format("it has {} cameras, not {}", in_file.cameras.size(), in_use.cameras.size());
  const bool unturned = in_file.camera_rotation_unknown || in_use.camera_rotation_unknown;
  for (size_t i = 0; i < in_use.cameras.size(); ++i) {
    const Camera& a = in_file.cameras[i];
    const Camera& b = in_use.cameras[i];
    if (a.width != b.width || a.height != b.height)
      return fmt::format("camera {} has another resolution", i);
    if (a.lens->model() != b.lens->model() ||
        !std::ranges::equal(a.lens->parameters(), b.lens->parameters(), close))
      return fmt::format("camera {} has another lens", i);
    if (!unturned && !(Minus(a.body_from_camera, b.body_from_camera).norm() <= kTolerance))
      return fmt::format("camera {} has other extrinsics", i);
  }
  return "";
}

std::string NameOf(const v1::VariableKey& key) {
  const int kind = key.kind();
  if (kind < 1 || kind >= std::ssize(kKinds)) {
    return fmt::format("a variable of unknown kind {}", kind);
  }
  return fmt::format("{} {}", kKinds[kind].name, key.id());
}

bool HasQuaternion(v1::VariableKey::Kind kind) { return kKinds.at(kind).rigid; }

int ColumnsOf(v1::VariableKey::Kind kind) { return kKinds.at(kind).columns; }

void CheckNumbers(const Numbers& numbers, std::int64_t count, const std::string& what) {
  if (numbers.size() != count) {
    throw InputError(
        fmt::format("{} has {} numbers, and should have {}", what, numbers.size(), count));
  }
  // Far beyond any real weight or coordinate, yet small enough that no product overflows.
  constexpr double kLargest = 1e12;
  for (const double number : numbers) {
    if (!(std::abs(number) <= kLargest)) {
      throw InputError(
          fmt::format("{} holds {}; numbers must be finite, up to 1e12", what, number));
    }
  }
}

void CheckValue(const v1::VariableKey& key, const Numbers& value) {
  const bool rigid = HasQuaternion(key.kind());
  CheckNumbers(value, rigid ? 7 : ColumnsOf(key.kind()), NameOf(key));
  if (!rigid) return;
  const double length = Eigen::Vector4d(&value[3]).norm();
  if (std::abs(length - 1) > 1e-6) {
    throw InputError(fmt::format("the quaternion of {} has length {}, not 1", NameOf(key), length));
  }
}

}  // namespace otolith
