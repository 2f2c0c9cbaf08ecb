#include "clients/cli/prior_analysis.h"

#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

TEST(PriorAnalysis, NamesTheFreeGaugeAndGivesTheOtherBlocksTheirSigmas) {
  // One level pose and a velocity along z. The prior knows the height, tilt and velocity.
  v1::PriorFile file;
  v1::Prior& prior = *file.mutable_prior();
  for (const std::vector<double>& point : {std::vector<double>{1, 2, 3, 0, 0, 0, 1}, {0, 0, 1}}) {
    v1::PriorVariable& variable = *prior.add_variables();
    variable.mutable_key()->set_kind(point.size() == 7 ? v1::VariableKey::KIND_POSE
                                                       : v1::VariableKey::KIND_VELOCITY);
    variable.mutable_linearization_point()->Add(point.begin(), point.end());
  }
  prior.set_columns(9);
  for (const auto& [column, weight] :
       {std::pair(2, 1), {3, 1}, {4, 1}, {6, 10}, {7, 4}, {8, 1000}}) {
    for (int i = 0; i < 9; ++i) prior.add_jacobian(i == column ? weight : 0);
    prior.set_rows(prior.rows() + 1);
  }

  const v1::PriorReport report = cli::AnalyzePrior(file);
  EXPECT_EQ(report.rank(), 6);
  EXPECT_EQ(report.null_space_size(), 3);
  EXPECT_THAT(report.free_gauge(), ElementsAre("x", "y", "yaw"));
  EXPECT_NEAR(report.condition_number(), 1, 1e-12);
  ASSERT_EQ(report.blocks_size(), 3);
  EXPECT_THAT(report.blocks(0).sigma(), IsEmpty());
  EXPECT_THAT(report.blocks(2).sigma(),
              ::testing::Pointwise(::testing::DoubleNear(1e-12), {0.1, 0.25, 0.001}));
  EXPECT_EQ(cli::AnalyzePrior({}).rank(), 0);
}

}  // namespace
}  // namespace otolith::testing
