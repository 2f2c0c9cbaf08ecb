#include "services/estimator/api/prior_file.h"
#include "services/ingest/simulator/simulator.h"
#include "tests/support/expect.h"
#include "tests/support/program_run.h"
#include "tests/support/tracked_flight.h"

namespace otolith::estimator {
namespace {

// [J r]^T [J r] without its last entry: the information matrix beside the gradient.
Eigen::MatrixXd NormalEquationsOf(const Prior& prior) {
  Eigen::MatrixXd both(prior.jacobian.rows(), prior.jacobian.cols() + 1);
  both << prior.jacobian, prior.residual;
  return prior.jacobian.transpose() * both;
}

// Marginalizes the oldest keyframe by both forms. Each row and column is divided by the root of its
// diagonal entry, so the tolerances are relative, and the gradient's is in standard deviations.
void CompareForms(const Window& window, EstimatorSettings settings) {
  settings.keyframes = 2;
  const Leaving leaving = ChooseLeaving(window, settings);
  ASSERT_FALSE(leaving.landmarks.empty());
  const v1::PriorFile file = ExportPrior({window, {EstimateOf(window)}}, true);
  const auto marginalize = [&](MarginalizationForm form, int threads) {
    settings.marginalization = form;
    settings.threads = threads;
    Window copy = ImportSnapshot(file, settings).window;
    copy.Marginalize(leaving);
    return NormalEquationsOf(*copy.graph().prior());
  };
  const Eigen::MatrixXd schur = marginalize(MarginalizationForm::kSchur, 1);
  const Eigen::VectorXd scales = schur.diagonal().cwiseSqrt().cwiseInverse();
  const Eigen::MatrixXd gap =
      scales.asDiagonal() * (marginalize(MarginalizationForm::kSquareRoot, 1) - schur);
  EXPECT_LT((gap.leftCols(scales.size()) * scales.asDiagonal()).cwiseAbs().maxCoeff(), 1e-7);
  EXPECT_LT(gap.rightCols(1).cwiseAbs().maxCoeff(), 1e-5);
  for (const int threads : {2, 3, 16}) {
    EXPECT_EQ(testing::Gap(marginalize(MarginalizationForm::kSchur, threads), schur), 0);
  }
}

void CompareFormsAlong(const testing::TrackedFlight& flight) {
  for (const WindowKind policy : {WindowKind::kKeyframe, WindowKind::kTwoWay}) {
    for (const bool fej : {true, false}) {
      const EstimatorSettings settings{.window = policy, .keyframes = 6, .fej = fej};
      Estimator estimator(flight.rig, settings);
      for (size_t end = 50; end <= 110; end += 20) {
        flight.Feed(estimator, 0, end);
        CompareForms(*estimator.window(), settings);
      }
    }
  }
}

TEST(SchurAndSquareRoot, AgreeOnWindowsFromRenderedImages) {
  ingest::Simulator simulator({.duration_s = 5.5, .rest_s = 0, .width = 376, .height = 240});
  CompareFormsAlong(testing::TrackSource(simulator));
}

TEST(SchurAndSquareRoot, AgreeOnWindowsFromARealRecording) {
  const auto folder = testing::RealRecording("euroc_mh01_stereo");
  if (!folder) GTEST_SKIP() << "OTOLITH_DATA does not hold euroc_mh01_stereo";
  CompareFormsAlong(testing::TrackFolder(*folder, 110));
}

}  // namespace
}  // namespace otolith::estimator
