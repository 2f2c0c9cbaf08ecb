#include "services/estimator/session/session.h"

#include <future>
#include <random>

#include "common/wire/prior_file.h"
#include "services/estimator/api/prior_file.h"
#include "services/estimator/session/errors.h"
#include "services/ingest/simulator/simulator.h"
#include "tests/support/expect.h"
#include "tests/support/program_run.h"
#include "tests/support/synthetic_flight.h"

namespace otolith::testing {
namespace {

using estimator::Estimate;
using estimator::PreconditionError;
using estimator::Session;

// A session that is fed a synthetic flight.
class FedSession : public Session {
 public:
  FedSession(const TrackedFlight& flight, const EstimatorSettings& settings,
             const std::string& run_id = "first")
      : Session(settings), flight_(flight) {
    Start(flight.rig, run_id);
    for (const Reading& reading : flight.readings) AddReading(reading);
    AddImu(std::vector(flight.imu.samples().begin(), flight.imu.samples().end()));
  }

  std::vector<Estimate> Feed(size_t first, size_t end) {
    std::vector<Estimate> estimates;
    for (size_t i = first; i < end; ++i) {
      if (const auto state = Process(flight_.frames.at(i), {})) {
        estimates.push_back(state->estimate);
      }
    }
    return estimates;
  }

  v1::PriorFile Export(bool resumable = true) const { return ExportPrior(*snapshot(), resumable); }

  // Through the file's bytes, as a user's would come.
  Imported Load(const v1::PriorFile& file, bool seed = false) {
    return Import(ParsePriorFile(file.SerializeAsString()), seed);
  }

 private:
  const TrackedFlight& flight_;
};

double Distance(const Estimate& a, const Estimate& b) {
  return Minus(a.state.world_from_body, b.state.world_from_body).norm();
}

class Priors : public ::testing::Test {
 protected:
  Priors() { running_.Feed(0, 70); }

  // The last estimate of a run that nothing disturbed.
  Estimate Undisturbed() const { return FedSession(flight_, settings_).Feed(0, 100).back(); }

  SyntheticFlight flight_{{.seconds = 5, .outlier_share = 0.01}};
  EstimatorSettings settings_{.keyframes = 4};
  FedSession running_{flight_, settings_};
};

TEST_F(Priors, AResumedEstimatorMatchesTheUninterruptedOneByEveryMethod) {
  for (int method = 0; method < 8; ++method) {
    settings_.window = static_cast<WindowKind>(method & 1);
    settings_.marginalization = static_cast<MarginalizationForm>(method >> 1 & 1);
    settings_.fej = method >= 4;
    for (const size_t split : {10, 70}) {  // While it settles, and after.
      FedSession original(flight_, settings_);
      original.Feed(0, split);
      FedSession resumed(flight_, settings_);
      ASSERT_EQ(resumed.Load(original.Export()), Session::Imported::kResumed);
      EXPECT_EQ(resumed.Export().SerializeAsString().size(),
                original.Export().SerializeAsString().size());
      const std::vector<Estimate> expected = original.Feed(split, split + 30);
      const std::vector<Estimate> actual = resumed.Feed(split, split + 30);
      ASSERT_EQ(actual.size(), 30);
      for (size_t i = 0; i < 30; ++i) ASSERT_LT(Distance(actual[i], expected[i]), 1e-6) << method;
    }
  }
}

TEST(PriorsOfOtherRigs, ResumeExactlyToo) {
  for (const Mode mode :
       {Mode::kStereoImu, Mode::kMonoImu, Mode::kStereo, Mode::kImuGnss, Mode::kMultiImu}) {
    ingest::Simulator simulator(
        {.duration_s = mode == Mode::kImuGnss ? 30.0 : 7.0,
         .rest_s = 0,
         .width = 376,
         .height = 240,
         .gnss = true,
         .ins = mode == Mode::kStereo,
         .wheel = mode == Mode::kMultiImu ? SimulatedWheel::kFull : SimulatedWheel::kNone},
        {mode});
    const TrackedFlight flight = TrackSource(simulator);
    const EstimatorSettings settings{.calibrate_extrinsics = mode == Mode::kStereoImu,
                                     .calibrate_time_offset = mode == Mode::kMonoImu};
    const size_t end = flight.frames.size() - 2;
    FedSession original(flight, settings);
    original.Feed(0, end - 20);
    const v1::PriorFile file = original.Export();
    EXPECT_EQ(file.format_version(), mode == Mode::kMultiImu ? 3 : 2);
    FedSession resumed(flight, settings);
    v1::PriorFile empty = file;
    empty.mutable_prior()->set_rows(0);
    empty.mutable_prior()->clear_jacobian();
    empty.mutable_prior()->clear_residual();
    EXPECT_THAT(ComplaintOf([&] { resumed.Load(empty); }), HasSubstr("nothing else holds"));
    resumed.Load(file);
    const Estimate expected = original.Feed(end - 20, end).at(19);
    const Estimate actual = resumed.Feed(end - 20, end).at(19);
    EXPECT_LT(Distance(actual, expected), 1e-6) << NameOf(mode);
    EXPECT_LT(
        Minus(actual.global.value().enu_from_world, expected.global.value().enu_from_world).norm(),
        1e-6)
        << NameOf(mode);
  }
}

TEST_F(Priors, AnotherRunsTrackIdsAreNotTrusted) {
  const auto resume = [&](TrackId renumbering, size_t first_frame) {
    SyntheticFlight renumbered = flight_;
    for (TrackedFrame& frame : renumbered.frames) {
      for (Track& track : frame.tracks) track.id += renumbering;
    }
    FedSession session(renumbered, settings_, "second");
    session.Load(running_.Export());
    return session.Feed(first_frame, 100).back();
  };
  // Ids that collide with the saved ones do no more harm than ids that are all new.
  EXPECT_EQ(Distance(resume(1, 70), resume(1'000'000, 70)), 0);
  // A replay that passes the export's frame finds the landmarks again by their pixels.
  EXPECT_LT(Distance(resume(1, 0), Undisturbed()), 1e-6);
}

TEST_F(Priors, AWindowResumesUnderTheOtherPolicy) {
  EstimatorSettings two_way = settings_;
  two_way.window = WindowKind::kTwoWay;
  FedSession second(flight_, two_way);
  second.Load(running_.Export());
  second.Feed(70, 85);
  FedSession third(flight_, settings_);
  third.Load(second.Export());
  EXPECT_LT(Distance(third.Feed(85, 100).back(), Undisturbed()), 0.03);
}

TEST_F(Priors, ResumingNeedsTheImuSinceTheExport) {
  flight_.imu.DiscardBefore(4500 * kSecond / 1000);
  FedSession late(flight_, settings_);
  EXPECT_THAT(ComplaintOf<PreconditionError>([&] { late.Load(running_.Export()); }),
              HasSubstr("no IMU samples for the 1."));
}

TEST_F(Priors, ResumingNeedsTheSameGivenTimeOffset) {
  flight_.rig.time_offset_s = 0.02;
  FedSession shifted(flight_, settings_);
  EXPECT_THAT(ComplaintOf<PreconditionError>([&] { shifted.Load(running_.Export()); }),
              HasSubstr("time offset of 0 s, and this one 0.02 s"));
}

TEST_F(Priors, ReplacingWithTheSamePriorInAnotherOrderChangesNothing) {
  v1::PriorFile file = running_.Export(false);
  v1::Prior& prior = *file.mutable_prior();
  std::rotate(prior.mutable_variables()->begin(), prior.mutable_variables()->begin() + 1,
              prior.mutable_variables()->end());
  for (auto row = prior.mutable_jacobian()->begin(); row != prior.mutable_jacobian()->end();
       row += prior.columns()) {
    std::rotate(row, row + 6, row + prior.columns());
  }
  EXPECT_THAT(ComplaintOf<PreconditionError>([&] { running_.Load(file); }), HasSubstr("pause it"));
  running_.SetPaused(true);
  EXPECT_EQ(running_.Load(file), Session::Imported::kReplaced);
  running_.SetPaused(false);
  EXPECT_LT(Distance(running_.Feed(70, 100).back(), Undisturbed()), 1e-6);
}

TEST_F(Priors, AnEditedPriorTakesEffect) {
  v1::PriorFile file = running_.Export(false);
  for (double& entry : *file.mutable_prior()->mutable_jacobian()) entry /= 10;
  for (double& entry : *file.mutable_prior()->mutable_residual()) entry /= 10;
  const double variance = running_.snapshot()->state.estimate.covariance(0, 0);
  running_.SetPaused(true);
  running_.Load(file);
  EXPECT_EQ(running_.Export(false).prior().DebugString(), file.prior().DebugString());
  running_.SetPaused(false);
  EXPECT_GT(running_.Feed(70, 71).back().covariance(0, 0), 5 * variance);
}

TEST_F(Priors, APriorWithoutRowsIsNormalInputUnderEitherPolicy) {
  for (const WindowKind policy : {WindowKind::kKeyframe, WindowKind::kTwoWay}) {
    settings_.window = policy;
    FedSession session(flight_, settings_);
    session.Feed(0, 70);
    for (size_t frame = 70; frame < 85; ++frame) {
      v1::PriorFile file = session.Export(false);
      file.mutable_prior()->set_rows(0);
      file.mutable_prior()->clear_jacobian();
      file.mutable_prior()->clear_residual();
      session.SetPaused(true);
      session.Load(file);
      session.SetPaused(false);
      ASSERT_EQ(session.Feed(frame, frame + 1).size(), 1);
      EXPECT_EQ(FedSession(flight_, settings_).Load(session.Export()), Session::Imported::kResumed);
    }
  }
}

TEST_F(Priors, ASeedCarriesTheBiasesAndNothingElse) {
  const v1::PriorFile file = running_.Export(false);
  FedSession seeded(flight_, settings_, "second");
  EXPECT_THAT(ComplaintOf<PreconditionError>([&] { seeded.Load(file); }),
              HasSubstr("not resumable"));
  EXPECT_EQ(seeded.Load(file, true), Session::Imported::kSeeded);
  EXPECT_EQ(seeded.status().phase(), v1::PHASE_WAITING);

  const Estimate earlier = running_.snapshot()->state.estimate;
  const Estimate with = seeded.Feed(0, 10).front();
  const Estimate without = FedSession(flight_, settings_).Feed(0, 10).front();
  EXPECT_LT((with.state.biases - earlier.state.biases).norm(),
            (without.state.biases - earlier.state.biases).norm() / 5);
  EXPECT_LT(with.covariance(13, 13), without.covariance(13, 13) / 2);
  EXPECT_LT(with.state.world_from_body.position.norm(), 0.5);
  EXPECT_THAT(ComplaintOf<PreconditionError>([&] { seeded.Load(file, true); }),
              HasSubstr("reset first"));
}

struct Damage {
  const char* complaint;
  std::function<void(v1::PriorFile&)> apply;
};

TEST_F(Priors, ABadPriorIsRefusedAndTheEstimatorGoesOnUntouched) {
  using File = v1::PriorFile;
  const auto first = [](File& f) { return f.mutable_prior()->mutable_variables(0); };
  const auto focal = [](File& f) {
    f.mutable_rig()->mutable_cameras(1)->set_lens_parameters(0, 470);
  };
  running_.SetPaused(true);
  for (const Damage& damage : std::vector<Damage>{
           {"the Jacobian has",
            [](File& f) { f.mutable_prior()->mutable_jacobian()->RemoveLast(); }},
           {"the residual has", [](File& f) { f.mutable_prior()->add_residual(0); }},
           {"its variables need", [](File& f) { f.mutable_prior()->set_columns(3); }},
           {"the Jacobian has", [](File& f) { f.mutable_prior()->set_rows(UINT32_MAX); }},
           {"holds nan", [](File& f) { f.mutable_prior()->set_jacobian(5, NAN); }},
           {"holds inf", [](File& f) { f.mutable_prior()->set_residual(0, INFINITY); }},
           {"holds 1e+200", [](File& f) { f.mutable_prior()->set_jacobian(5, 1e200); }},
           {"should have 7", [&](File& f) { first(f)->add_linearization_point(0); }},
           {"not 1", [&](File& f) { first(f)->set_linearization_point(6, 2); }},
           {"pose 999 is not in", [&](File& f) { first(f)->mutable_key()->set_id(999); }},
           {"unknown kind 77",
            [&](File& f) {
              first(f)->mutable_key()->set_kind(static_cast<v1::VariableKey::Kind>(77));
            }},
           {"twice", [&](File& f) { *first(f) = f.prior().variables(1); }},
           {"another time", [&](File& f) { first(f)->set_timestamp_ns(1); }},
           {"is missing", [](File& f) { f.mutable_prior()->Clear(); }},
           {"rig_id", focal},
           {"another rig: camera 1 has another lens",
            [&](File& f) {
              focal(f);
              f.set_rig_id(RigId(f.rig()));
            }},
           {"format version 4", [](File& f) { f.set_format_version(4); }}}) {
    File file = running_.Export();
    damage.apply(file);
    EXPECT_THAT(ComplaintOf([&] { running_.Load(file); }), HasSubstr(damage.complaint));
  }
  running_.SetPaused(false);
  EXPECT_EQ(Distance(running_.Feed(70, 100).back(), Undisturbed()), 0);
}

TEST_F(Priors, ABadWindowIsRefusedAndTheEstimatorGoesOnUntouched) {
  using Saved = v1::SavedWindow;
  const auto newest = [](Saved& w) { return w.mutable_frames(w.frames_size() - 1); };
  const auto view = [](Saved& w) { return w.mutable_landmarks(0)->mutable_observations(0); };
  FedSession fresh(flight_, settings_);
  const std::vector<std::pair<const char*, std::function<void(Saved&)>>> damages{
      {"from 1 to", [](Saved& w) { w.clear_frames(); }},
      {"out of order", [](Saved& w) { w.mutable_frames()->SwapElements(0, 1); }},
      {"not 1", [&](Saved& w) { newest(w)->set_pose(3, 5); }},
      {"velocity", [&](Saved& w) { newest(w)->clear_velocity(); }},
      {"do not span", [&](Saved& w) { newest(w)->clear_inertial(); }},
      {"not finite",
       [&](Saved& w) {
         newest(w)->mutable_inertial()->mutable_samples(1)->mutable_acceleration_mps2()->set_x(NAN);
       }},
      {"unknown frame", [&](Saved& w) { view(w)->set_frame_id(999); }},
      {"unknown frame or camera", [&](Saved& w) { view(w)->set_camera(2); }},
      {"impossible pixel", [&](Saved& w) { view(w)->mutable_pixel()->set_x(NAN); }},
      {"no observations", [](Saved& w) { w.mutable_landmarks(0)->clear_observations(); }},
      {"the host", [](Saved& w) { w.mutable_landmarks(0)->set_host_frame_id(999); }},
      {"is repeated", [](Saved& w) { *w.mutable_landmarks(0) = w.landmarks(1); }}};
  for (const auto& [complaint, damage] : damages) {
    v1::PriorFile file = running_.Export();
    damage(*file.mutable_window());
    EXPECT_THAT(ComplaintOf([&] { fresh.Load(file); }), HasSubstr(complaint));
  }
  EXPECT_EQ(Distance(fresh.Feed(0, 100).back(), Undisturbed()), 0);
}

TEST_F(Priors, AFileCutAnywhereIsRefused) {
  v1::PriorFile file = running_.Export();
  const std::string bytes = file.SerializeAsString();
  std::vector<size_t> lengths{0, 1, 2, bytes.size() - 1};
  for (size_t length = 3; length < bytes.size(); length += 997) lengths.push_back(length);
  // Between two fields, where protobuf itself notices nothing.
  file.clear_complete();
  lengths.push_back(file.ByteSizeLong());
  file.clear_window();
  lengths.push_back(file.ByteSizeLong());
  for (const size_t length : lengths) {
    EXPECT_THROW(ParsePriorFile(bytes.substr(0, length)), InputError) << length;
  }
}

TEST_F(Priors, AFileWithAFlippedBitIsRefusedOrUsedWithoutACrash) {
  const std::string bytes = running_.Export().SerializeAsString();
  std::mt19937 random(1);
  int refused = 0;
  for (int trial = 0; trial < 300; ++trial) {
    std::string damaged = bytes;
    char& byte = damaged[random() % damaged.size()];
    byte = static_cast<char>(byte ^ (1 << random() % 8));
    FedSession fresh(flight_, settings_);
    try {
      fresh.Import(ParsePriorFile(damaged), false);
    } catch (const InputError&) {
      ++refused;
      continue;
    }
    // A wrong but well-formed number may lose the estimate, which must then be said.
    const size_t states = fresh.Feed(70, 72).size();
    EXPECT_EQ(fresh.status().losses(), states == 2 ? 0 : 1);
  }
  EXPECT_GT(refused, 20);
}

TEST_F(Priors, AStateThatIsServedBeforeItsSolveIsHealthyAndIsTheOneExported) {
  for (size_t frame = 70; frame < 80; ++frame) {
    const Estimate served = running_.Feed(frame, frame + 1).at(0);
    EXPECT_EQ(served.health(), estimator::Health::kGood);
    FedSession resumed(flight_, settings_);
    resumed.Load(running_.Export());
    EXPECT_EQ(resumed.states().At(served.state.time).estimate.state.world_from_body.position,
              served.state.world_from_body.position);
  }
}

TEST_F(Priors, EveryExportIsWholeWhileTheEstimatorRuns) {
  auto feeding = std::async(std::launch::async, [&] { running_.Feed(70, 100); });
  std::map<Nanoseconds, v1::PriorFile> exports;
  do {
    v1::PriorFile file = running_.Export();
    exports[file.state().timestamp_ns()] = std::move(file);
  } while (feeding.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready);
  const Estimate last = running_.snapshot()->state.estimate;
  for (const auto& [time, file] : exports) {
    FedSession resumed(flight_, settings_);
    resumed.Load(file);
    resumed.Feed(70, 100);
    EXPECT_LT(Distance(resumed.snapshot()->state.estimate, last), 1e-6);
  }
}

TEST_F(Priors, APauseHoldsFramesAndAResetBeginsANewEpoch) {
  running_.SetPaused(true);
  auto feeding = std::async(std::launch::async, [&] { return running_.Feed(70, 80); });
  EXPECT_EQ(feeding.wait_for(std::chrono::milliseconds(200)), std::future_status::timeout);
  EXPECT_EQ(running_.status().estimator().frames(), 70);
  running_.Reset();
  EXPECT_THROW(running_.states().Latest(), PreconditionError);
  EXPECT_EQ(running_.status().phase(), v1::PHASE_INITIALIZING);
  running_.SetPaused(false);
  const std::vector<Estimate> estimates = feeding.get();
  ASSERT_EQ(estimates.size(), 5);
  EXPECT_LT(estimates.front().state.world_from_body.position.norm(), 0.5);
  EXPECT_EQ(running_.states().Latest().epoch, 1);
}

}  // namespace
}  // namespace otolith::testing
