#pragma once

#include <Eigen/Core>
#include <gmock/gmock.h>

#include <functional>
#include <string>

#include "common/runtime/errors.h"

namespace otolith::testing {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

// The message of the exception that `action` throws, or a note that it threw none.
template <typename Error = InputError>
std::string ComplaintOf(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "(nothing was thrown)";
}

// The largest difference of two entries. NaN if either has one.
inline double Gap(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) {
  if (a.rows() != b.rows() || a.cols() != b.cols()) return std::numeric_limits<double>::infinity();
  return (a - b).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
}

}  // namespace otolith::testing
