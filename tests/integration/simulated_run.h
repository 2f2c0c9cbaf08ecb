#pragma once

#include <gtest/gtest.h>

#include "common/config/settings.h"
#include "common/files/trajectory.h"
#include "common/wire/geometry.h"
#include "services/ingest/simulator/simulated_fixes.h"
#include "services/ingest/simulator/simulator.h"
#include "tests/integration/served_run.h"

namespace otolith::testing {

// A whole run of a small simulation, written to a recording and replayed, beside its truth.
class SimulatedRun {
 public:
  using Assignments = std::vector<std::string>;

  // An assignment that names no section is the simulator's.
  SimulatedRun(const std::string& mode, int seconds, Assignments assignments,
               const CommandWords& flags = {}) {
    assignments.insert(assignments.begin(),
                       {"width=376", "height=240", "duration_s=" + std::to_string(seconds)});
    CommandWords settings{"--mode=" + mode};
    for (std::string& one : assignments) {
      if (one.find('.') > one.find('=')) one.insert(0, "simulator.");
      settings.push_back("--set=" + one);
    }
    flight_.emplace(LoadSettings({"", assignments}).simulator);
    const auto run = [&](CommandWords words) {
      words.insert(words.end(), settings.begin(), settings.end());
      const Outcome outcome = Otolith(words);
      if (outcome.status != 0) throw std::runtime_error(outcome.output);
    };
    run({"simulate", "--out", recording()});
    settings.insert(settings.end(), flags.begin(), flags.end());
    run({"run", recording(), "--rate=max", "--listen=127.0.0.1:0", "--out", out()});
    summary_ = SummaryIn(out());
  }

  std::filesystem::path recording() const { return folder_ / "recording"; }
  std::filesystem::path out() const { return folder_ / "out"; }
  const v1::RunSummary& summary() const { return summary_; }
  std::vector<StampedPose> trajectory() const { return ReadTrajectory(out() / "trajectory.tum"); }
  double coverage() const { return static_cast<double>(summary_.poses()) / summary_.frames(); }
  double ate_m() const { return summary_.has_ate_m() ? summary_.ate_m() : NAN; }

  static double SecondsOf(const StampedPose& pose) {
    return ToSeconds(pose.time - ingest::Simulator::kStart);
  }
  Pose TruthOf(const StampedPose& pose) const {
    return flight_.value().WorldFromBody(SecondsOf(pose));
  }

  // The most by which a step of the local trajectory is longer or shorter than the true one.
  double LargestJump() const {
    const std::vector<StampedPose> poses = trajectory();
    double largest = 0;
    for (size_t i = 1; i < poses.size(); ++i) {
      const double step =
          (poses[i].world_from_body.position - poses[i - 1].world_from_body.position).norm();
      largest = std::max(
          largest,
          std::abs(step - (TruthOf(poses[i]).position - TruthOf(poses[i - 1]).position).norm()));
    }
    return largest;
  }

  // How far the local pose gets from where it was at the first of these times.
  double Drift(double from_s, double to_s) const {
    std::vector<StampedPose> poses = trajectory();
    std::erase_if(poses, [&](const StampedPose& pose) {
      return SecondsOf(pose) < from_s || SecondsOf(pose) > to_s;
    });
    const Eigen::Vector3d first = poses.at(0).world_from_body.position;
    double furthest = 0;
    for (const StampedPose& pose : poses)
      furthest = std::max(furthest, (pose.world_from_body.position - first).norm());
    return furthest;
  }

  // The RMS error of the global trajectory from this time on, without any alignment.
  double EnuError(double from_s, const Pose& imu_from_body = {}) const {
    double squares = 0;
    int count = 0;
    for (const StampedPose& pose : ReadTrajectory(out() / "trajectory_enu.tum")) {
      if (SecondsOf(pose) < from_s) continue;
      const Geodetic place =
          FromEnu(FromProto(summary_.enu_origin()), pose.world_from_body.position);
      squares += (ToEnu(ingest::kSimulatedOrigin, place) - (TruthOf(pose) * imu_from_body).position)
                     .squaredNorm();
      ++count;
    }
    return std::sqrt(squares / count);
  }

 private:
  TemporaryFolder folder_;
  std::optional<ingest::Flight> flight_;
  v1::RunSummary summary_;
};

}  // namespace otolith::testing
