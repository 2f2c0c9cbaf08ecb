#include "clients/cli/prior_analysis.h"

#include <algorithm>
#include <array>

#include "common/geometry/linear_algebra.h"
#include "common/geometry/rotation.h"
#include "common/wire/prior_file.h"

namespace otolith::cli {
namespace {

// How much of a unit vector, in scaled coordinates, may lie in a space that it is called outside
// of.
constexpr double kNegligiblePart = 1e-5;

std::vector<const char*> BlockNames(v1::VariableKey::Kind kind) {
  if (kind == v1::VariableKey::KIND_VELOCITY) return {"velocity"};
  if (kind == v1::VariableKey::KIND_BIASES) return {"gyro bias", "accel bias"};
  if (kind == v1::VariableKey::KIND_TIME_OFFSET) return {"offset"};
  if (kind == v1::VariableKey::KIND_WHEEL_SCALE) return {"speed", "turn rate"};
  if (kind == v1::VariableKey::KIND_CLOCK_DRIFT) return {"drift"};
  if (kind == v1::VariableKey::KIND_READOUT) return {"readout"};
  if (kind == v1::VariableKey::KIND_BASELINE) return {"length"};
  if (kind == v1::VariableKey::KIND_LENS) return {"focal length", "centre", "radial"};
  if (kind == v1::VariableKey::KIND_IMU_AXES) return {"x", "y", "z"};
  return {"position", "rotation"};
}

// How the variables move when the whole world moves along x, y and z, and turns about z.
Eigen::MatrixXd GaugeMotions(const v1::Prior& prior) {
  const Eigen::Vector3d up = Eigen::Vector3d::UnitZ();
  Eigen::MatrixXd motions = Eigen::MatrixXd::Zero(prior.columns(), 4);
  int row = 0;
  for (const v1::PriorVariable& variable : prior.variables()) {
    const v1::VariableKey::Kind kind = variable.key().kind();
    const double* point = variable.linearization_point().data();
    if (kind == v1::VariableKey::KIND_POSE) {
      motions.block<3, 3>(row, 0).setIdentity();
      motions.block<3, 1>(row + 3, 3) = Eigen::Quaterniond(point + 3).conjugate() * up;
    }
    if (kind == v1::VariableKey::KIND_POSE || kind == v1::VariableKey::KIND_VELOCITY) {
      motions.block<3, 1>(row, 3) = up.cross(Eigen::Vector3d(point));
    }
    row += ColumnsOf(kind);
  }
  return motions;
}

void AddNullSpace(const v1::Prior& prior, const Spectrum& spectrum, const Eigen::VectorXd& scales,
                  v1::PriorReport& report) {
  for (Eigen::Index i = 0; i < scales.size() - spectrum.rank; ++i) {
    const Eigen::VectorXd tangent = scales.cwiseProduct(spectrum.vectors.col(i)).normalized();
    report.add_null_space()->mutable_tangent()->Add(tangent.begin(), tangent.end());
  }
  constexpr std::array kGaugeNames{"x", "y", "z", "yaw"};
  const Eigen::MatrixXd motions = GaugeMotions(prior);
  for (int i = 0; i < std::ssize(kGaugeNames); ++i) {
    const Eigen::VectorXd motion = motions.col(i).cwiseQuotient(scales);
    const Eigen::VectorXd parts = spectrum.vectors.transpose() * motion;
    if (parts.tail(spectrum.rank).norm() < kNegligiblePart * motion.norm()) {
      report.add_free_gauge(kGaugeNames[i]);
    }
  }
}

void AddBlocks(const v1::Prior& prior, const Spectrum& spectrum, const Eigen::VectorXd& scales,
               v1::PriorReport& report) {
  int row = 0;
  for (const v1::PriorVariable& variable : prior.variables()) {
    const std::vector<const char*> names = BlockNames(variable.key().kind());
    const int size = ColumnsOf(variable.key().kind()) / static_cast<int>(names.size());
    for (const char* name : names) {
      v1::PriorBlock& block = *report.add_blocks();
      *block.mutable_key() = variable.key();
      block.set_name(name);
      const Eigen::MatrixXd parts = spectrum.vectors.middleRows(row, size);
      const bool free = parts.leftCols(scales.size() - spectrum.rank).norm() > kNegligiblePart;
      for (int i = 0; i < size && !free; ++i) {
        const Eigen::ArrayXd weights = parts.row(i).tail(spectrum.rank).array().square();
        block.add_sigma(scales[row + i] *
                        std::sqrt((weights / spectrum.values.tail(spectrum.rank).array()).sum()));
      }
      row += size;
    }
  }
}

}  // namespace

v1::PriorReport AnalyzePrior(const v1::PriorFile& file) {
  const v1::Prior& prior = file.prior();
  v1::PriorReport report;
  report.set_format_version(file.format_version());
  *report.mutable_method() = file.method();
  report.set_rig_id(file.rig_id());
  report.set_run_id(file.run_id());
  report.set_timestamp_ns(file.state().timestamp_ns());
  report.set_resumable(file.has_window());
  report.set_dimension(prior.columns());

  const auto transposed =
      Eigen::MatrixXd::Map(prior.jacobian().data(), prior.columns(), prior.rows());
  const Eigen::VectorXd scales = UnitScales(transposed.rowwise().squaredNorm());
  const Eigen::MatrixXd scaled = scales.asDiagonal() * transposed;
  const Spectrum spectrum = Decompose(scaled * scaled.transpose());
  report.set_rank(spectrum.rank);
  if (spectrum.rank > 0) {
    const Eigen::VectorXd informative = spectrum.values.tail(spectrum.rank);
    report.set_condition_number(std::sqrt(informative.maxCoeff() / informative.minCoeff()));
  }
  AddNullSpace(prior, spectrum, scales, report);
  AddBlocks(prior, spectrum, scales, report);
  return report;
}

}  // namespace otolith::cli
