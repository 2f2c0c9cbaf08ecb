#include "common/camera/lens.h"

#include "common/camera/adjustable_lens.h"
#include "services/ingest/simulator/simulated_rig.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

std::shared_ptr<const Lens> Pinhole(const std::vector<double>& parameters) {
  return MakeLens("pinhole-radtan", parameters);
}

TEST(PinholeRadtan, ProjectsAsWorkedOutByHand) {
  // At (0.5, 0.25): r^2 = 0.3125, and the radial factor is 1 - 0.0625 + 0.009765625.
  const auto lens = Pinhole({400, 300, 320, 240, -0.2, 0.1, 0.01, 0.02});
  EXPECT_LT(Gap(lens->Project({1, 0.5, 2}).value(), Eigen::Vector2d(516.953125, 313.857421875)),
            1e-12);
  EXPECT_DOUBLE_EQ(lens->FocalLength(), 400);
}

TEST(PinholeRadtan, UnprojectsAndDifferentiatesOverTheWholeImage) {
  const auto lens = Pinhole({460, 455, 370, 245, -0.28, 0.07, 2e-4, -1e-4, 0.001});
  for (const double x : {0, 200, 751}) {
    for (const double y : {0, 245, 479}) {
      const Eigen::Vector3d point = 3 * lens->Unproject({x, y}).value();
      EXPECT_LT(Gap(lens->Project(point).value(), Eigen::Vector2d(x, y)), 1e-7);
      const Eigen::Vector3d step(1e-6, -2e-6, 3e-6);
      EXPECT_LT(Gap(lens->Project(point + step).value() - lens->Project(point - step).value(),
                    2 * lens->ProjectJacobian(point) * step),
                1e-11);
    }
  }
}

TEST(PinholeRadtan, RefusesPointsBehindItOrPastTheFold) {
  const auto lens = Pinhole({400, 400, 320, 240, -0.3, 0, 0, 0});
  EXPECT_FALSE(lens->Project({0, 0, -1}));
  EXPECT_FALSE(lens->Project({1.8, 0, 1}));  // The polynomial would put it near the centre.
  EXPECT_FALSE(lens->Unproject({5000, 240}));
  EXPECT_FALSE(lens->Unproject({std::nan(""), 240}));
}

TEST(PinholeRadtan, RefusesBadParameters) {
  EXPECT_THAT(ComplaintOf([] { Pinhole({400, 400, 320, 240}); }), HasSubstr("4 or 5"));
  EXPECT_THAT(ComplaintOf([] { Pinhole({0, 400, 320, 240, 0, 0, 0, 0}); }), HasSubstr("positive"));
  EXPECT_THAT(ComplaintOf([] { MakeLens("fisheye", {}); }), HasSubstr("fisheye"));
}

TEST(RationalAndFov, ProjectAsWorkedOutByHand) {
  // At (0.5, 0): r^2 = 0.25, and the factor is (1 + 0.1 + 0.01 + 0.001) / (1 + 0.2 + 0.02 + 0.002).
  const auto rational =
      MakeLens("pinhole-rational",
               std::vector{100.0, 100.0, 0.0, 0.0, 0.4, 0.16, 0.0, 0.0, 0.064, 0.8, 0.32, 0.128});
  EXPECT_NEAR(rational->Project({1, 0, 2}).value().x(), 50 * 1.111 / 1.222, 1e-12);
  const auto fov = [](double w) { return MakeLens("fov", std::vector{100.0, 100.0, 0.0, 0.0, w}); };
  EXPECT_NEAR(fov(M_PI_2)->Project({1, 0, 2}).value().x(), 50, 1e-12);  // atan(1) / (pi / 2)
  EXPECT_NEAR(fov(0)->Project({3, 0, 2}).value().x(), 150, 1e-9);
  EXPECT_FALSE(fov(1)->Project({0, 0, -1}));
  EXPECT_FALSE(fov(1)->Unproject({std::nan(""), 0}));
  // Its divisor is 0 at r = 1.
  EXPECT_FALSE(MakeLens("pinhole-rational",
                        std::vector{9.0, 9.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -1.0, 0.0, 0.0})
                   ->Project({1.5, 0, 1}));
}

TEST(RationalAndFov, UnprojectAndDifferentiateByThePointAndTheLens) {
  for (const SimulatedLens model : {SimulatedLens::kRational, SimulatedLens::kFov}) {
    const auto lens = ingest::TrueRig({.lens = model}).cameras[kLeft].lens;
    const AdjustableLens adjustable(lens);
    const Vector6d change(1e-4, -2e-4, 1e-4, 3e-4, 2e-7, -1e-7);
    for (const Eigen::Vector2d& pixel : {Eigen::Vector2d(0, 0), {751, 200}, {379, 238}}) {
      const Eigen::Vector3d point = 3 * lens->Unproject(pixel).value();
      EXPECT_LT(Gap(lens->Project(point).value(), pixel), 1e-7);
      const Eigen::Vector3d step(1e-6, -2e-6, 3e-6);
      EXPECT_LT(Gap(lens->Project(point + step).value() - lens->Project(point - step).value(),
                    2 * lens->ProjectJacobian(point) * step),
                1e-11);
      EXPECT_LT(Gap(adjustable.With(adjustable.numbers() + change)->Project(point).value() -
                        lens->Project(point).value(),
                    adjustable.Jacobian(point) * change),
                1e-9);
    }
  }
}

// At 90 degrees from the axis, where each formula is short.
TEST(WideLenses, ProjectAsWorkedOutByHand) {
  const auto radius = [](const char* model, std::vector<double> shape) {
    shape.insert(shape.begin(), {100, 100, 0, 0});
    return MakeLens(model, shape)->Project({2, 0, 0}).value().x() / 100;
  };
  EXPECT_NEAR(radius("equidistant", {0.01, 0, 0, 0}), M_PI_2 + 0.01 * std::pow(M_PI_2, 3), 1e-12);
  EXPECT_NEAR(radius("unified", {0.8, 0.01, 0, 0, 0}), 1.25 + 0.01 * std::pow(1.25, 3), 1e-12);
  EXPECT_NEAR(radius("extended-unified", {0.5, 1.44}), 1 / 0.6, 1e-12);
  EXPECT_NEAR(radius("double-sphere", {0.75, 0.6}), 1 / (0.6 * 1.25 + 0.4 * 0.75), 1e-12);
}

TEST(WideLenses, UnprojectAndDifferentiateBeyond180Degrees) {
  for (int model = 1; model < 5; ++model) {
    const auto lens =
        ingest::TrueRig({.lens = static_cast<SimulatedLens>(model)}).cameras[kLeft].lens;
    for (const double degrees : {0, 40, 100}) {
      const Eigen::Vector3d point =
          Exp(degrees * kDegree * Eigen::Vector3d(0.6, 0.8, 0)) * Eigen::Vector3d(0, 0, 3);
      EXPECT_LT(Gap(3 * lens->Unproject(lens->Project(point).value()).value(), point), 1e-8)
          << lens->model();
      const Eigen::Vector3d step(1e-6, -2e-6, 3e-6);
      EXPECT_LT(Gap(lens->Project(point + step).value() - lens->Project(point - step).value(),
                    2 * lens->ProjectJacobian(point) * step),
                1e-11)
          << lens->model();
    }
    EXPECT_FALSE(lens->Project({0, 0, -1})) << lens->model();
    EXPECT_FALSE(lens->Unproject({std::nan(""), 240})) << lens->model();
  }
}

}  // namespace
}  // namespace otolith::testing
