#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "common/runtime/errors.h"
#include "otolith/v1/prior.pb.h"

namespace otolith {

constexpr std::uint32_t kPriorFormatVersion = 3;  // The newest.

class NewerFormatError : public InputError {
 public:
  using InputError::InputError;
};

// Both check all that can be checked without an estimator, but for the saved window.
// They throw InputError.
v1::PriorFile ParsePriorFile(const std::string& bytes);
v1::PriorFile ReadPriorFile(const std::filesystem::path& file);

std::string RigId(const v1::Rig& rig);

// "pose 12".
std::string NameOf(const v1::VariableKey& key);

// Whether a variable of this kind is a rigid transform, with seven numbers and six columns.
bool HasQuaternion(v1::VariableKey::Kind kind);

// The columns that a variable of this kind has in a prior.
int ColumnsOf(v1::VariableKey::Kind kind);

// Throws InputError, about `what`, unless there are `count` numbers, all finite and of sane size.
void CheckNumbers(const google::protobuf::RepeatedField<double>& numbers, std::int64_t count,
                  const std::string& what);

// The same for a variable's value, whose quaternion must also be of length 1.
void CheckValue(const v1::VariableKey& key, const google::protobuf::RepeatedField<double>& value);

}  // namespace otolith
