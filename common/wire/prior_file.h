#pragma once

#include <fmt/core.h>

#include <filesystem>
#include <span>
#include <string>

#include "common/runtime/errors.h"
#include "common/sensors/rig.h"
#include "otolith/v1/prior.pb.h"

namespace otolith {

constexpr std::uint32_t kPriorFormatVersion = 3;  // The newest.
constexpr std::uint32_t kDefaultPriorFormat = 2;  // For a client that does not say what it reads.

using Numbers = google::protobuf::RepeatedField<double>;

class NewerFormatError : public InputError {
 public:
  using InputError::InputError;
};

// Both check all that can be checked without an estimator, but for the saved window.
// They throw InputError.
v1::PriorFile ParsePriorFile(const std::string& bytes);
v1::PriorFile ReadPriorFile(const std::filesystem::path& file);

std::string RigId(const v1::Rig& rig);

// How the cameras or the mode of the file's rig differ from those in use, in words. Empty if they
// do not. The IMU's noise may have been tuned.
std::string RigDifference(const Rig& in_file, const Rig& in_use);

// "pose 12".
std::string NameOf(const v1::VariableKey& key);

// Whether a variable of this kind is a rigid transform, with seven numbers and six columns.
bool HasQuaternion(v1::VariableKey::Kind kind);

// The columns that a variable of this kind has in a prior.
int ColumnsOf(v1::VariableKey::Kind kind);

// Throws InputError, about `what`, unless there are `count` numbers, all finite and of sane size.
void CheckNumbers(const Numbers& numbers, std::int64_t count, const std::string& what);

// The same for a variable's value, whose quaternion must also be of length 1.
void CheckValue(const v1::VariableKey& key, const Numbers& value);

template <typename... Parts>
void Require(bool condition, fmt::format_string<Parts...> complaint, Parts&&... parts) {
  if (!condition) throw InputError(fmt::format(complaint, std::forward<Parts>(parts)...));
}

// A file has the oldest format that holds all of it, so that older programs read what they can.
inline void NeedFormat(std::uint32_t version, v1::PriorFile& file) {
  file.set_format_version(std::max(file.format_version(), version));
}

// Of an array, or of a matrix column by column.
template <typename Array>
void WriteNumbers(const Array& numbers, Numbers* out) {
  out->Add(numbers.data(), numbers.data() + numbers.size());
}

template <typename Matrix>
Matrix ReadMatrix(const Numbers& numbers, const std::string& what) {
  CheckNumbers(numbers, Matrix::SizeAtCompileTime, what);
  return Matrix(numbers.data());
}

}  // namespace otolith
