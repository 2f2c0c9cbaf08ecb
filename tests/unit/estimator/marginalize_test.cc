#include "services/estimator/marginalization/marginalize.h"

#include "services/estimator/solver/solver.h"
#include "tests/support/expect.h"

namespace otolith::estimator {
namespace {

// A linear factor of random numbers. A prior over vectors is exactly that.
Prior RandomLinear(const std::vector<Key>& keys, int rows) {
  Prior prior{
      keys, {}, Eigen::MatrixXd::Random(rows, TangentSize(keys)), Eigen::VectorXd::Random(rows)};
  for (const Key& key : keys)
    prior.points.push_back(key.kind.rigid ? ToValue(Pose{}) : Value(key.kind.size));
  return prior;
}

Factors FactorsOf(const std::vector<Prior>& priors) {
  Factors factors;
  for (const Prior& prior : priors) {
    factors.push_back(std::make_unique<PriorFactor>(std::make_shared<Prior>(prior)));
  }
  return factors;
}

Variables VariablesOf(const std::vector<Prior>& priors) {
  Variables variables;
  for (const Prior& prior : priors) {
    for (size_t i = 0; i < prior.keys.size(); ++i) variables[prior.keys[i]].value = prior.points[i];
  }
  return variables;
}

Eigen::MatrixXd InformationOf(const Prior& prior) {
  return prior.jacobian.transpose() * prior.jacobian;
}

// The residual x y - 1, of the first numbers of two velocities.
class ProductFactor final : public Factor {
 public:
  FactorKind kind() const override { return FactorKind::kPrior; }
  std::span<const Key> keys() const override { return keys_; }
  int residual_size() const override { return 1; }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override {
    *residual = values[0][0] * values[1][0] - 1;
    if (jacobian != nullptr) Vector6d::Map(jacobian) << values[1][0], 0, 0, values[0][0], 0, 0;
  }

 private:
  std::array<Key, 2> keys_{VelocityKey(0), VelocityKey(1)};
};

class Marginalization : public ::testing::TestWithParam<Elimination> {
 protected:
  static Prior Eliminate(const std::vector<Prior>& priors, const std::set<Key>& leaving) {
    return Marginalize(FactorsOf(priors), VariablesOf(priors), leaving, GetParam(), 1);
  }
};

TEST_P(Marginalization, ThenSolvingEqualsTheBatchSolutionOfALinearProblem) {
  // A calibration variable may be wider than a pose, and meet landmarks.
  const Key wide{{20, 14}};
  const std::vector<Prior> old{
      RandomLinear({wide}, 14),
      RandomLinear({LandmarkKey(0), wide, VelocityKey(1)}, 3),
      RandomLinear({VelocityKey(0), BiasesKey(0)}, 9),
      RandomLinear({VelocityKey(0), BiasesKey(0), VelocityKey(1), BiasesKey(1)}, 9),
      RandomLinear({LandmarkKey(0), VelocityKey(0)}, 2),
      RandomLinear({VelocityKey(1), LandmarkKey(0)}, 3),
      RandomLinear({LandmarkKey(0), VelocityKey(2)}, 2)};
  std::vector<Prior> recent{
      RandomLinear({VelocityKey(1), BiasesKey(1), VelocityKey(2)}, 7),
      RandomLinear({LandmarkKey(1), VelocityKey(1), wide, VelocityKey(2)}, 5)};
  std::vector<Prior> all = old;
  all.insert(all.end(), recent.begin(), recent.end());

  // Where the problem is linearized, and where the first estimates are, must make no difference.
  Variables variables = VariablesOf(old);
  for (auto& [key, variable] : variables) variable.value[1] = 3;
  variables[VelocityKey(1)].first_estimate = Value{-2, 1, 5};
  recent.push_back(Marginalize(FactorsOf(old), variables,
                               {VelocityKey(0), BiasesKey(0), LandmarkKey(0)}, GetParam(), 1));

  const std::vector<Key> kept{VelocityKey(1), BiasesKey(1), VelocityKey(2), wide};
  const auto solve = [&](const std::vector<Prior>& priors, SolverKind kind) {
    const Factors factors = FactorsOf(priors);
    Problem problem(factors, VariablesOf(priors));
    const Eigen::MatrixXd covariance =
        Solve(problem, {.kind = kind, .cost_tolerance = 1e-12}).Covariance(kept);
    Graph graph;
    problem.CopyValuesTo(graph);
    const auto value = [&](const Key& key) {
      return Eigen::VectorXd::Map(graph.ValueOf(key).data(), key.kind.size);
    };
    Eigen::VectorXd solution(29);
    solution << value(kept[0]), value(kept[1]), value(kept[2]), value(wide), value(LandmarkKey(1));
    return std::pair(solution, covariance);
  };
  const auto batch = solve(all, SolverKind::kCeres);
  EXPECT_GT(batch.first.norm(), 0.1);
  for (const SolverKind kind : {SolverKind::kCeres, SolverKind::kStructured}) {
    const auto sliding = solve(recent, kind);
    EXPECT_LT(testing::Gap(sliding.first, batch.first), 1e-7);
    EXPECT_LT(testing::Gap(sliding.second, batch.second), 1e-6 * batch.second.norm());
  }
}

TEST_P(Marginalization, RankDeficientSystemsAreNormalInput) {
  // Two rows cannot place a landmark, so they say nothing of the velocity.
  const Prior nothing =
      Eliminate({RandomLinear({LandmarkKey(0), VelocityKey(0)}, 2)}, {LandmarkKey(0)});
  EXPECT_EQ(nothing.jacobian.rows(), 0);
  EXPECT_EQ(nothing.jacobian.cols(), 3);

  // The leaving biases have a zero column and a repeated one, so they absorb four rows of six.
  Prior singular = RandomLinear({BiasesKey(0), BiasesKey(1)}, 6);
  singular.jacobian.col(0).setZero();
  singular.jacobian.col(1) = 1e6 * singular.jacobian.col(2);
  const Prior rest = Eliminate({singular}, {BiasesKey(0)});
  EXPECT_EQ(rest.jacobian.rows(), 2);
  EXPECT_TRUE(rest.jacobian.allFinite() && rest.residual.allFinite());

  EXPECT_TRUE(Eliminate({singular}, {BiasesKey(0), BiasesKey(1)}).keys.empty());
  EXPECT_THROW(Eliminate({RandomLinear({LandmarkKey(0), VelocityKey(0)}, 6)}, {VelocityKey(0)}),
               std::invalid_argument);
}

// For x y - 1 only the product is observable. Two linearization points claim to know both numbers.
TEST_P(Marginalization, TwoLinearizationPointsInventInformationAndOneDoesNot) {
  const auto rank = [](bool first_estimates) {
    Variables variables{{VelocityKey(0), {Value{0.5, 0, 0}}}, {VelocityKey(1), {Value{1.4, 0, 0}}}};
    Factors factors;
    factors.push_back(std::make_unique<ProductFactor>());
    const Prior first = Marginalize(factors, variables, {}, GetParam(), 1);
    for (auto& [key, variable] : variables) {
      if (first_estimates) variable.first_estimate = variable.value;
      variable.value[0] = key.id == 0 ? 1.2 : 0.5;
    }
    factors.push_back(std::make_unique<PriorFactor>(std::make_shared<Prior>(first)));
    return Marginalize(factors, variables, {}, GetParam(), 1).jacobian.rows();
  };
  EXPECT_EQ(rank(false), 2);
  EXPECT_EQ(rank(true), 1);
}

// Four poses in a chain, and six landmarks, of which the first is seen by the first pose alone.
// Here the landmarks are plain vectors, so that they may stay in a prior and show its fill-in.
TEST_P(Marginalization, FillsInExactlyAmongTheNeighbours) {
  const auto point = [](int i) { return VelocityKey(i); };
  const std::vector<std::vector<int>> seen{{0, 1, 2}, {1, 2, 3}, {2, 3, 4}, {4, 5}};
  std::vector<Prior> graph{RandomLinear({PoseKey(0)}, 6)};
  for (int pose = 0; pose < 4; ++pose) {
    if (pose > 0) graph.push_back(RandomLinear({PoseKey(pose - 1), PoseKey(pose)}, 6));
    for (const int landmark : seen[pose]) {
      graph.push_back(RandomLinear({PoseKey(pose), point(landmark)}, 4));
    }
  }
  using Edges = std::set<std::pair<Key, Key>>;
  const auto edges_after = [&](const std::set<Key>& leaving) {
    const Prior prior = Eliminate(graph, leaving);
    const Eigen::MatrixXd information = InformationOf(prior);
    const auto column = [&](size_t i) { return TangentSize(std::span(prior.keys).first(i)); };
    Edges edges;
    for (size_t a = 0; a < prior.keys.size(); ++a) {
      for (size_t b = a + 1; b < prior.keys.size(); ++b) {
        if (information.block(column(a), column(b), 3, 3).norm() > 1e-9) {
          edges.emplace(prior.keys[a], prior.keys[b]);
        }
      }
    }
    return edges;
  };
  const auto without = [](Edges edges, const Key& key) {
    std::erase_if(edges, [&](const auto& edge) { return edge.first == key || edge.second == key; });
    return edges;
  };

  const Edges original = edges_after({});
  EXPECT_EQ(original.size(), 3 + 11);
  Edges expected = without(original, PoseKey(0));
  expected.insert({{PoseKey(1), point(0)},
                   {PoseKey(1), point(1)},
                   {PoseKey(1), point(2)},
                   {point(0), point(1)},
                   {point(0), point(2)},
                   {point(1), point(2)}});
  EXPECT_EQ(edges_after({PoseKey(0)}), expected);
  EXPECT_EQ(edges_after({PoseKey(0), point(0)}), without(expected, point(0)));
}

INSTANTIATE_TEST_SUITE_P(By, Marginalization,
                         ::testing::Values(Elimination::kSchur, Elimination::kSquareRoot),
                         [](const auto& form) {
                           return form.param == Elimination::kSchur ? "Schur" : "SquareRoot";
                         });

}  // namespace
}  // namespace otolith::estimator
