#include <grpcpp/create_channel.h>

#include <future>
#include <set>

#include "common/wire/geometry.h"
#include "grpc/reflection/v1alpha/reflection.grpc.pb.h"
#include "otolith/v1/estimator.grpc.pb.h"
#include "tests/integration/served_run.h"

namespace otolith::testing {
namespace {

using Rate = v1::StreamStatesRequest;

std::shared_ptr<grpc::Channel> ChannelTo(const ServedRun& run) {
  return grpc::CreateChannel(run.address(), grpc::InsecureChannelCredentials());
}

TEST(Api, BeforeInitializationHasHealthReflectionAndStatusButNoState) {
  const ServedRun run(SmallDemo(600, {"--rate=max", "--paused"}));
  EXPECT_TRUE(run.client().IsHealthy());
  EXPECT_EQ(CodeOf([&] { run.client().GetLatestState(); }), grpc::FAILED_PRECONDITION);
  EXPECT_EQ(CodeOf([&] { run.client().GetStateAt(0); }), grpc::FAILED_PRECONDITION);
  EXPECT_EQ(CodeOf([&] { run.client().GetWindow(); }), grpc::FAILED_PRECONDITION);
  EXPECT_EQ(run.Ask({"pose"}).status, 1);

  // The pause backs up through both links.
  WaitUntil("the stages to wait", [&] {
    const std::string text = run.Ask({"status"}).output;
    return text.find("the tracker to take a frame") != std::string::npos &&
           text.find("the estimator to take a frame") != std::string::npos;
  });
  EXPECT_EQ(run.client().GetStatus().estimator().waiting_for(), "a call to resume");

  namespace reflection = grpc::reflection::v1alpha;
  grpc::ClientContext context;
  const auto stream =
      reflection::ServerReflection::Stub(ChannelTo(run)).ServerReflectionInfo(&context);
  reflection::ServerReflectionRequest request;
  reflection::ServerReflectionResponse response;
  request.set_list_services("");
  ASSERT_TRUE(stream->Write(request) && stream->Read(&response));
  EXPECT_THAT(response.DebugString(), HasSubstr("otolith.v1.Estimator"));
  request.set_file_containing_symbol("otolith.v1.Estimator");
  ASSERT_TRUE(stream->Write(request) && stream->Read(&response));
  EXPECT_GT(response.file_descriptor_response().file_descriptor_proto_size(), 0);
}

TEST(Api, StreamsGiveEveryFrameAndEverySampleWhileAnotherClientStalls) {
  const ServedRun run(SmallDemo(20, {"--rate=max"}));
  // This client never reads. Its stream is about 8 MB, far more than the buffers on the way hold.
  grpc::ClientContext stalled;
  Rate request;
  request.set_rate(Rate::RATE_IMU);
  const auto unread = v1::Estimator::Stub(ChannelTo(run)).StreamStates(&stalled, request);

  const auto collect = [&](Rate::Rate rate) {
    std::vector<v1::State> states;
    Client(run.address()).StreamStates(rate, [&](const v1::State& state) {
      states.push_back(state);
      return true;
    });
    return states;
  };
  auto at_imu_rate = std::async(std::launch::async, collect, Rate::RATE_IMU);
  const std::vector<v1::State> frames = collect(Rate::RATE_FRAME);
  run.WaitForEnd();

  const std::vector<StampedPose> trajectory = run.trajectory();
  ASSERT_EQ(trajectory.size(), 395);
  ASSERT_GT(frames.size(), 100);
  auto written = trajectory.end() - std::ssize(frames);
  for (const v1::State& state : frames) {
    ASSERT_EQ(TumLine({state.timestamp_ns(), FromProto(state.world_from_body())}).substr(0, 45),
              TumLine(*written++).substr(0, 45));
  }
  const std::vector<v1::State> samples = at_imu_rate.get();
  ASSERT_GT(samples.size(), 1000);
  EXPECT_EQ(samples.back().timestamp_ns(), trajectory.back().time);
  for (size_t i = 1; i < samples.size(); ++i) {
    ASSERT_EQ(samples[i].timestamp_ns() - samples[i - 1].timestamp_ns(), kSecond / 200);
  }
}

TEST(Api, AStateAtAnyTimeInTheHistoryMatchesTheTruth) {
  const ServedRun run(SmallDemo(6, {"--rate=max", "--set=estimator.history_s=2"}));
  run.WaitForEnd();
  const v1::State latest = run.client().GetLatestState();
  EXPECT_EQ(latest.timestamp_ns(), run.trajectory().back().time);
  EXPECT_EQ(latest.covariance_size(), 225);

  // Motion relative to the body needs no alignment of the two worlds.
  const Nanoseconds time = latest.timestamp_ns() - 1'234'567'890;
  const v1::State earlier = run.client().GetStateAt(time);
  EXPECT_EQ(earlier.timestamp_ns(), time);
  const ingest::Flight flight(1, 1);
  const auto seconds = [](const v1::State& state) {
    return ToSeconds(state.timestamp_ns() - ingest::Simulator::kStart);
  };
  const Pose then = FromProto(earlier.world_from_body());
  const Pose true_then = flight.WorldFromBody(seconds(earlier));
  EXPECT_LT(Minus(Inverse(then) * FromProto(latest.world_from_body()),
                  Inverse(true_then) * flight.WorldFromBody(seconds(latest)))
                .norm(),
            0.02);
  EXPECT_LT(Gap(then.rotation.conjugate() * FromProto(earlier.velocity_mps()),
                true_then.rotation.conjugate() * flight.Velocity(seconds(earlier))),
            0.03);
  EXPECT_LT(
      Gap(FromProto(earlier.angular_velocity_radps()), flight.IdealImu(seconds(earlier)).gyro),
      0.01);

  EXPECT_EQ(CodeOf([&] { run.client().GetStateAt(time - kSecond); }), grpc::OUT_OF_RANGE);
  EXPECT_EQ(CodeOf([&] { run.client().GetStateAt(INT64_MAX); }), grpc::OUT_OF_RANGE);
}

TEST(Api, TheWindowIsConsistentAndTheCommandsPrintIt) {
  const ServedRun run(SmallDemo(6, {"--rate=max"}));
  run.WaitForEnd();
  v1::WindowSnapshot window;
  ParseJson(run.Ask({"window", "--json"}).output, window);
  std::set<std::uint64_t> frames;
  for (const v1::WindowFrame& frame : window.frames()) frames.insert(frame.id());
  EXPECT_TRUE(window.frames(0).keyframe());
  EXPECT_GT(window.landmarks_size(), 50);
  for (const v1::WindowLandmark& landmark : window.landmarks()) {
    EXPECT_TRUE(frames.contains(landmark.host_frame_id()));
  }
  for (const v1::VariableKey& key : window.prior_variables()) {
    EXPECT_TRUE(frames.contains(key.id()));
  }
  std::map<int, double> costs;
  for (const v1::WindowFactor& factor : window.factors()) costs[factor.kind()] += factor.cost();
  EXPECT_EQ(costs.size(), 3);
  EXPECT_NEAR(costs[1] + costs[2] + costs[3], window.total_cost(), 1e-6);

  EXPECT_THAT(run.Ask({"window"}).output,
              AllOf(HasSubstr("keyframe"), HasSubstr("reprojection"), HasSubstr("prior of")));
  EXPECT_THAT(run.Ask({"status"}).output,
              AllOf(HasSubstr("finished"), HasSubstr("120 of 120 frames")));
  EXPECT_THAT(run.Ask({"pose", "--json"}).output, HasSubstr(R"("timestamp_ns":"1005950000000")"));
  EXPECT_THAT(run.Ask({"pose", "--at=1003000000001"}).output, HasSubstr("1003.000000001"));
  EXPECT_THAT(run.Ask({"watch"}).output, HasSubstr("1005.950000000  position"));
}

TEST(Api, AStoppedServerEndsItsStreams) {
  ServedRun run(SmallDemo(600, {}));
  EXPECT_EQ(std::ranges::count(run.Ask({"watch", "--rate=imu", "--count=3"}).output, '\n'), 3);
  const auto stop_server = [&](const v1::State& /*state*/) {
    run.program().process().Signal(SIGTERM);
    return true;
  };
  EXPECT_NE(CodeOf([&] { run.client().StreamStates(Rate::RATE_FRAME, stop_server); }), grpc::OK);
  EXPECT_EQ(run.program().Finish(), 128 + SIGTERM);
}

}  // namespace
}  // namespace otolith::testing
