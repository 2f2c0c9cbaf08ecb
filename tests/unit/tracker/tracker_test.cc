#include "services/tracker/tracker.h"

#include <algorithm>
#include <map>
#include <set>

#include "services/ingest/simulator/simulator.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

// Renders the simulator's scene from any pose, and knows where each track should be.
class Tracking : public ::testing::Test {
 protected:
  ImageFrame Render(Nanoseconds time, const Pose& body, float left_gain = 1, float right_gain = 1) {
    return {time,
            {left_.Render(scene_, body, {left_gain}), right_.Render(scene_, body, {right_gain})}};
  }

  // Tracks a frame, and notes the scene's point behind each new track.
  TrackedFrame Process(const ImageFrame& frame, const Pose& body) {
    TrackedFrame tracked = tracker_.Process(frame);
    const Pose camera = body * rig_.cameras[kLeft].body_from_camera;
    for (const Track& track : tracked.tracks) {
      if (!track.pixels[kLeft]) continue;
      const Eigen::Vector3d ray =
          camera.rotation *
          rig_.cameras[kLeft].lens->Unproject(track.pixels[kLeft].value().cast<double>()).value();
      const double distance = scene_.Distance(camera.position.cast<float>(), ray.cast<float>());
      points_.emplace(track.id, camera.position + distance * ray);
    }
    return tracked;
  }

  // Of the tracks with ids below `limit`, in increasing order.
  std::vector<double> Errors(const TrackedFrame& frame, const Pose& body, int index,
                             TrackId limit) const {
    const Camera& camera = rig_.cameras[index];
    std::vector<double> errors;
    for (const Track& track : frame.tracks) {
      const std::optional<Eigen::Vector2f> pixel = track.pixels[index];
      if (!pixel || track.id >= limit) continue;
      const Eigen::Vector3d point = Inverse(body * camera.body_from_camera) * points_.at(track.id);
      errors.push_back((camera.lens->Project(point).value() - pixel->cast<double>()).norm());
    }
    std::ranges::sort(errors);
    return errors;
  }

  static double Quantile(const std::vector<double>& sorted, double share) {
    return sorted.at(static_cast<size_t>(share * static_cast<double>(sorted.size())));
  }

  Rig rig_ = ingest::SimulatedRig(640, 400);
  ingest::Scene scene_{2};
  ingest::Renderer left_{rig_.cameras[kLeft], 1};
  ingest::Renderer right_{rig_.cameras[kRight], 2};
  tracker::Tracker tracker_{rig_, {}};
  std::map<TrackId, Eigen::Vector3d> points_;
};

TEST_F(Tracking, CornersAreSpreadAndMatchedInStereoAcrossExposures) {
  const TrackedFrame frame = Process(Render(0, {}, 1.1F, 0.6F), {});
  std::set<std::pair<int, int>> regions;
  for (const Track& track : frame.tracks) {
    regions.emplace(track.pixels[kLeft].value().x() / 160, track.pixels[kLeft].value().y() / 100);
  }
  EXPECT_EQ(regions.size(), 16);
  EXPECT_GT(frame.tracks.size(), 120);
  const std::vector<double> errors = Errors(frame, {}, kRight, UINT64_MAX);
  EXPECT_GT(errors.size(), 100);
  EXPECT_LT(Quantile(errors, 0.5), 0.15);
  EXPECT_LT(Quantile(errors, 0.9), 0.5);
}

TEST_F(Tracking, TracksDoNotDriftThroughMotionAndExposureChanges) {
  const TrackId first_tracks = Process(Render(0, {}), {}).tracks.size();
  Pose body;
  TrackedFrame frame;
  for (int i = 1; i <= 30; ++i) {
    body = Plus(body, Vector6d(0.015, 0.01, 0, 0.008, 0, 0.002));
    frame = Process(Render(i, body, i % 2 == 0 ? 1.1F : 0.7F), body);
  }
  const std::vector<double> errors = Errors(frame, body, kLeft, first_tracks);
  EXPECT_GT(errors.size(), 60);
  EXPECT_LT(Quantile(errors, 0.5), 0.2);
  EXPECT_LT(Quantile(errors, 0.9), 0.7);
}

TEST_F(Tracking, TheGyroCarriesTracksThroughATurnThatVisionAloneLoses) {
  const Eigen::Vector3d rate(0, 0, 5);
  const Pose turned{.rotation = Exp(rate / 20)};
  const ImageFrame before = Render(0, {});
  const ImageFrame after = Render(kSecond / 20, turned);
  const TrackId first_tracks = Process(before, {}).tracks.size();
  tracker_.AddImu({0, rate});
  tracker_.AddImu({after.time, rate});
  const std::vector<double> errors = Errors(Process(after, turned), turned, kLeft, first_tracks);
  EXPECT_GT(errors.size(), 70);
  EXPECT_LT(Quantile(errors, 0.9), 0.7);

  tracker::Tracker blind(rig_, {});
  blind.Process(before);
  EXPECT_LT(std::ranges::count_if(blind.Process(after).tracks,
                                  [&](const Track& t) { return t.id < first_tracks; }),
            10);
}

TEST_F(Tracking, AnUnrelatedImageEndsTheTracksAndIdsAreNotReused) {
  const TrackId first_tracks = Process(Render(0, {}), {}).tracks.size();
  const Pose elsewhere{{1, 1, 0}, Exp({0, 0, 2})};
  const std::vector<Track> tracks = Process(Render(1, elsewhere), elsewhere).tracks;
  EXPECT_GT(tracks.size(), 120);
  // A corner may happen on its like, which the estimator then rejects.
  EXPECT_LE(std::ranges::count_if(tracks, [&](const Track& t) { return t.id < first_tracks; }), 2);
}

TEST_F(Tracking, MatchesOffTheEpipolarLineAreRefused) {
  ImageFrame frame = Render(0, {});
  frame.images[kRight] =
      right_.Render(scene_, {.rotation = Exp({0, 0.011, 0})}, {});  // 4 px lower.
  EXPECT_THAT(Errors(Process(frame, {}), {}, kRight, UINT64_MAX), IsEmpty());
}

TEST_F(Tracking, ABentPairIsMatchedIfItsExtrinsicsAreInDoubt) {
  for (const double degrees : {0.4, 2.0}) {
    tracker::Tracker doubting(rig_, {}, tracker::Extrinsics::kDoubtful);
    ImageFrame frame = Render(0, {});
    frame.images[kRight] = right_.Render(scene_, {.rotation = Exp({0, degrees * kDegree, 0})}, {});
    doubting.Process(frame);
    frame.time = kSecond / 20;
    EXPECT_GT(
        std::ranges::count_if(doubting.Process(frame).tracks,
                              [](const Track& one) { return one.pixels[kRight].has_value(); }),
        90)
        << degrees;
  }
}

TEST_F(Tracking, APatternThatRepeatsAlongTheBaselineGivesFewMatches) {
  for (Camera& camera : rig_.cameras) {
    camera.lens = MakeLens("pinhole-radtan", std::vector<double>{400, 400, 320, 200, 0, 0, 0, 0});
    camera.body_from_camera = {{&camera == rig_.cameras.data() ? 0 : 0.1, 0, 0}};
  }
  std::vector<std::uint8_t> pixels(size_t{640} * 400);
  for (size_t i = 0; i < pixels.size(); ++i)
    pixels[i] = i % 640 % 24 < 10 && i / 640 % 24 < 10 ? 120 : 20;
  const Image tiles{640, 400, Share(pixels)};
  const TrackedFrame frame = tracker::Tracker(rig_, {}).Process({0, {tiles, tiles}});
  EXPECT_GT(frame.tracks.size(), 100);
  // Near the edge, only one tile is within the other image.
  for (const Track& track : frame.tracks)
    EXPECT_TRUE(!track.pixels[kRight] || track.pixels[kLeft].value().x() < 3 * 24);
}

TEST_F(Tracking, TheLastFlowIsCarriedOnOverDroppedFrames) {
  const auto body_at = [](int frame) { return Pose{.rotation = Exp({0, 0, 0.04 * frame})}; };
  TrackId first_tracks = 0;
  for (const int i : {0, 1, 2})
    first_tracks = Process(Render(i * kSecond / 20, body_at(i)), body_at(i)).tracks.back().id;
  const TrackedFrame later = Process(Render(8 * kSecond / 20, body_at(8)), body_at(8));
  EXPECT_GT(Errors(later, body_at(8), kLeft, first_tracks).size(), 50);
}

TEST_F(Tracking, ABlankImageHasNoTracksAndAMissingOneNoMatches) {
  EXPECT_THAT(Process(Render(0, {}, 0, 0), {}).tracks, IsEmpty());
  Process(Render(1, {}), {});
  ImageFrame left_only = Render(2, {});
  left_only.images.pop_back();
  const TrackedFrame frame = Process(left_only, {});
  EXPECT_GT(frame.tracks.size(), 120);
  EXPECT_THAT(Errors(frame, {}, kRight, UINT64_MAX), IsEmpty());
}

TEST_F(Tracking, TheRightCameraCarriesTheTracksWhileTheLeftIsMissing) {
  const TrackId first_tracks = Process(Render(0, {}), {}).tracks.size();
  Pose body;
  for (int i = 1; i <= 6; ++i) {
    body.position.y() += 0.01;
    ImageFrame frame = Render(i, body);
    if (i <= 3) frame.images[kLeft] = {};
    const std::vector<double> errors =
        Errors(tracker_.Process(frame), body, i <= 3 ? kRight : kLeft, first_tracks);
    ASSERT_GT(errors.size(), 80) << i;
    EXPECT_LT(Quantile(errors, 0.9), 0.7) << i;
  }
}

TEST_F(Tracking, ACameraThatLooksElsewhereHasTracksOfItsOwnWhileThePairIsOut) {
  Camera side = ingest::SimulatedRig(320, 200).cameras[kLeft];
  side.body_from_camera = Pose{.rotation = Exp({0, 0, 2})} * side.body_from_camera;
  rig_.cameras.push_back(side);
  ingest::Renderer renderer(side, 3);
  tracker::Tracker tracker(rig_, {});
  const auto ids_in = [](const TrackedFrame& frame, int camera) {
    std::vector<TrackId> ids;
    for (const Track& track : frame.tracks) {
      if (track.pixels[camera]) ids.push_back(track.id);
    }
    return ids;
  };
  ImageFrame all = Render(0, {});
  all.images.push_back(renderer.Render(scene_, {}, {1}));
  const TrackedFrame first = tracker.Process(all);
  EXPECT_TRUE(std::ranges::is_sorted(first.tracks, {}, &Track::id));
  EXPECT_GT(ids_in(first, kRight).size(), 80);
  EXPECT_GT(ids_in(first, 2).size(), 40);
  EXPECT_EQ(ids_in(first, kLeft).size() + ids_in(first, 2).size(), first.tracks.size());

  const TrackedFrame second =
      tracker.Process({1, {{}, {}, renderer.Render(scene_, {{0, 0.01, 0}}, {1})}});
  EXPECT_EQ(ids_in(second, 2).size(), second.tracks.size());
  EXPECT_GT(std::ranges::count_if(ids_in(second, 2),
                                  [&](TrackId id) { return id <= first.tracks.back().id; }),
            35);
}

TEST_F(Tracking, NoPatchTouchesAMask) {
  std::vector<std::uint8_t> mask(size_t{640} * 400, 255);
  std::fill_n(mask.begin(), 640 * 200, 0);
  rig_.cameras[kLeft].mask = Share(std::move(mask));
  const std::vector<Track> tracks = tracker::Tracker(rig_, {}).Process(Render(0, {})).tracks;
  EXPECT_GT(tracks.size(), 40);
  for (const Track& track : tracks) EXPECT_GT(track.pixels[kLeft].value().y(), 208);
}

}  // namespace
}  // namespace otolith::testing
