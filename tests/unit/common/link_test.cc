#include <atomic>
#include <future>

#include "common/files/temporary_folder.h"
#include "common/security/keys.h"
#include "common/security/make_keys.h"
#include "common/transport/link_receiver.h"
#include "common/transport/link_sender.h"
#include "common/transport/link_socket.h"
#include "tests/support/expect.h"
#include "tests/support/program_run.h"

namespace otolith::testing {
namespace {

using Worth = LinkSender::Worth;

class Link : public ::testing::Test {
 protected:
  std::string Endpoint(const std::string& name = "link") const {
    return "ipc://" + (folder_ / name).string();
  }

  // Sends "0", "1", ... losslessly on another thread.
  std::future<bool> SendNumbers(LinkSender& sender, int count) {
    sender.SetPolicy(LinkPolicy::kLossless);
    return std::async(std::launch::async, [&, count] {
      for (; sent_ < count; ++sent_) sender.Send({std::to_string(sent_)}, Worth::kDroppable, {});
      return sender.Finish("", {});
    });
  }

  static std::vector<std::string> Drain(LinkReceiver& receiver) {
    std::vector<std::string> payloads;
    while (const auto parcel = receiver.Receive({})) payloads.push_back(parcel->payload);
    return payloads;
  }

  static std::vector<std::string> Numbers(int count) {
    std::vector<std::string> numbers(count);
    for (int i = 0; i < count; ++i) numbers[i] = std::to_string(i);
    return numbers;
  }

  TemporaryFolder folder_;
  std::atomic<int> sent_ = 0;
};

// Stands between a sender and a receiver, and loses every seventh message in each direction.
void RelayBadly(const std::stop_token& stop, const std::string& from, const std::string& to) {
  LinkSocket front(zmq::socket_type::router, from);
  LinkSocket back(zmq::socket_type::dealer, to);
  std::string route;
  for (int forwards = 0, backwards = 0; !stop.stop_requested();) {
    front.Wait(std::chrono::milliseconds(1));
    if (auto frames = front.Receive(); !frames.empty() && ++forwards % 7 != 0) {
      route = frames.front().to_string();
      frames.erase(frames.begin());
      back.Send(std::move(frames));
    }
    if (auto frames = back.Receive(); !frames.empty() && ++backwards % 7 != 0) {
      frames.emplace(frames.begin(), route);
      front.Send(std::move(frames));
    }
  }
}

TEST_F(Link, AHostsNameMeetsAReceiverOnItsIpv4Address) {
  LinkReceiver receiver("tcp://127.0.0.1:*", {});
  const std::string& bound = receiver.endpoint();
  LinkSender sender("tcp://localhost" + bound.substr(bound.rfind(':')));
  auto done = SendNumbers(sender, 3);
  EXPECT_EQ(Drain(receiver), Numbers(3));
  EXPECT_TRUE(done.get());
}

TEST_F(Link, LosslessWaitsForALateAndSlowReceiver) {
  LinkSender sender(Endpoint());
  auto done = SendNumbers(sender, 500);
  WaitUntil("the queue to fill", [&] { return sent_ == 2; });
  LinkReceiver receiver(Endpoint(), {.lossless = 4});
  WaitUntil("the credit to be used", [&] { return sent_ >= 6; });
  std::this_thread::sleep_for(std::chrono::milliseconds(100));
  EXPECT_EQ(sent_, 6);
  EXPECT_EQ(Drain(receiver), Numbers(500));
  EXPECT_TRUE(done.get());
  EXPECT_EQ(sender.dropped(), 0);
}

TEST_F(Link, LostMessagesAreSentAgainAndArriveOnce) {
  LinkReceiver receiver(Endpoint(), {.lossless = 4});
  const std::jthread relay(RelayBadly, Endpoint("relay"), Endpoint());
  LinkSender sender(Endpoint("relay"));
  auto done = SendNumbers(sender, 40);
  EXPECT_EQ(Drain(receiver), Numbers(40));
  EXPECT_TRUE(done.get());
}

TEST_F(Link, ABrokenConnectionIsBridged) {
  LinkReceiver receiver(Endpoint(), {.lossless = 4});
  std::jthread relay(RelayBadly, Endpoint("relay"), Endpoint());
  LinkSender sender(Endpoint("relay"));
  auto done = SendNumbers(sender, 20);
  std::vector<std::string> received{receiver.Receive({}).value().payload};
  relay = {};
  relay = std::jthread(RelayBadly, Endpoint("relay"), Endpoint());
  std::ranges::copy(Drain(receiver), std::back_inserter(received));
  EXPECT_EQ(received, Numbers(20));
  EXPECT_TRUE(done.get());
}

TEST_F(Link, LiveDropsTheOldestImagesAndNoInertialData) {
  LinkSender sender(Endpoint());
  for (const std::string number : {"1", "2", "3"}) {
    sender.Send({"imu " + number}, Worth::kEssential, {});
    sender.Send({"image " + number}, Worth::kDroppable, {});
  }
  EXPECT_EQ(sender.dropped(), 2);
  LinkReceiver receiver(Endpoint(), {});
  auto done = std::async(std::launch::async, [&] { return sender.Finish("", {}); });
  EXPECT_THAT(Drain(receiver), ElementsAre("imu 1", "imu 2", "imu 3", "image 3"));
}

TEST_F(Link, CarriesAttachmentsStatusAndFailureOverTcp) {
  LinkReceiver receiver("tcp://127.0.0.1:*", {});
  LinkSender sender(receiver.endpoint());
  sender.Send({"frame", {Share({1, 2, 3}), Share({4})}}, Worth::kEssential, {});
  sender.SetStatus("last words");
  const Parcel parcel = receiver.Receive({}).value();
  ASSERT_EQ(parcel.attachments.size(), 2);
  EXPECT_TRUE(std::ranges::equal(parcel.attachments[0].view, std::vector{1, 2, 3}));
  sender.Finish("the disk is gone", {});
  EXPECT_EQ(ComplaintOf<UpstreamError>([&] { receiver.Receive({}); }), "the disk is gone");
  EXPECT_EQ(receiver.sender_status(), "last words");
}

TEST_F(Link, AStoppingSenderStillReportsItsFailurePastAFullQueue) {
  LinkReceiver receiver(Endpoint(), {.live = 1});
  LinkSender sender(Endpoint());
  sender.WaitForReceiver({});
  for (const std::string& number : Numbers(3)) sender.Send({number}, Worth::kEssential, {});
  const std::stop_source stop;
  stop.request_stop();
  sender.Finish("stopped", stop.get_token());

  EXPECT_EQ(ComplaintOf<UpstreamError>([&] { Drain(receiver); }), "stopped");
}

TEST_F(Link, ARestartedSenderBeginsANewStreamButASecondOneWaits) {
  LinkReceiver receiver(Endpoint(), {});
  std::optional<LinkSender> first(Endpoint());
  first->Send({"first"}, Worth::kEssential, {});
  const LinkPosition before = receiver.Receive({}).value().next;
  LinkSender second(Endpoint());
  second.Send({"second"}, Worth::kEssential, {});
  std::this_thread::sleep_for(std::chrono::milliseconds(100));
  first->Send({"first again"}, Worth::kEssential, {});
  EXPECT_EQ(receiver.Receive({}).value().payload, "first again");
  first.reset();
  const Parcel parcel = receiver.Receive({}).value();
  EXPECT_EQ(parcel.payload, "second");
  EXPECT_NE(parcel.next.stream_id, before.stream_id);
}

TEST_F(Link, ARestartedReceiverGetsTheFirstParcelAndAllThatWasNotReleased) {
  LinkSender sender(Endpoint());
  auto done = SendNumbers(sender, 8);
  {
    LinkReceiver receiver(Endpoint(), {.lossless = 2, .held = true});
    for (int i = 0; i < 7; ++i) {
      const Parcel parcel = receiver.Receive({}).value();
      if (i == 3) receiver.Release(parcel.next);
    }
  }
  LinkReceiver successor(Endpoint(), {.lossless = 2, .held = true});
  EXPECT_THAT(Drain(successor), ElementsAre("0", "4", "5", "6", "7"));
  successor.ReleaseAll();
  EXPECT_TRUE(done.get());
}

TEST_F(Link, AnIdleSenderHandsARestartedReceiverItsPredecessorsStatus) {
  const auto hands_back = [](const LinkReceiver& receiver, const std::string& status) {
    const SharedBytes bytes = receiver.sender_sideband();
    return std::ranges::equal(bytes.view, status);
  };
  const auto wait_until = [](const auto& condition) {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(60);
    while (!condition() && std::chrono::steady_clock::now() < deadline)
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    return condition();
  };
  LinkSender sender(Endpoint());
  sender.HandStatusBack([](const std::string& status) { return status.starts_with("frame"); });
  {
    LinkReceiver receiver(Endpoint(), {});
    for (const std::string status : {"frame 1", "frame 2"}) {
      receiver.SetStatus(status);
      ASSERT_TRUE(wait_until([&] { return hands_back(receiver, status); }));
    }
  }
  LinkReceiver successor(Endpoint(), {});
  successor.SetStatus("starting");
  ASSERT_TRUE(wait_until([&] { return sender.receiver_status() == "starting"; }));
  sender.SetStatus("a later heartbeat");
  ASSERT_TRUE(wait_until([&] { return !successor.sender_status().empty(); }));
  EXPECT_TRUE(hands_back(successor, "frame 2"));
}

TEST(LinkBacklog, ForgetsWhatHasArrivedRatherThanGrow) {
  LinkBacklog backlog;
  const SharedBytes megabyte = Share(std::vector<std::uint8_t>(1 << 20));
  for (int i = 0; i < 100; ++i) backlog.Add({{std::to_string(i), {megabyte}}});
  backlog.Trim(0, 50);
  EXPECT_EQ(backlog.begin(), 50);
  backlog.Trim(0, 100);
  EXPECT_EQ(backlog.begin(), 69);
  EXPECT_EQ(backlog.At(0).parcel.payload, "0");
}

TEST_F(Link, CurveLetsInOnlyTheAllowedKeys) {
  for (const char* name : {"ours", "theirs"}) MakeKeys(folder_ / name, {});
  const std::string any = "tcp://127.0.0.1:*";
  LinkReceiver receiver(any, {}, KeyFolder(folder_ / "ours", "tracker").ForReceiver(any));
  const LinkKeys allowed = KeyFolder(folder_ / "ours", "ingest").ForSender(any, "tracker");
  const LinkKeys foreign = KeyFolder(folder_ / "theirs", "ingest").ForSender(any, "tracker");
  LinkSender plain(receiver.endpoint());
  LinkSender stranger(receiver.endpoint(), {foreign.secret, allowed.peers});
  for (LinkSender* other : {&plain, &stranger}) other->Send({"stranger"}, Worth::kEssential, {});
  std::this_thread::sleep_for(std::chrono::milliseconds(500));
  LinkSender sender(receiver.endpoint(), allowed);
  auto done = SendNumbers(sender, 3);
  EXPECT_EQ(Drain(receiver), Numbers(3));
  EXPECT_FALSE(plain.connected() || stranger.connected());
}

TEST_F(Link, NewKeysOpenEachLinkOfTheMapper) {
  MakeKeys(folder_ / "keys", {});
  const std::string any = "tcp://127.0.0.1:*";
  for (const auto& [from, to] :
       {std::pair("tracker", "mapper"), {"estimator", "mapper"}, {"mapper", "estimator"}}) {
    LinkReceiver receiver(any, {}, KeyFolder(folder_ / "keys", to).ForReceiver(any));
    LinkSender sender(receiver.endpoint(), KeyFolder(folder_ / "keys", from).ForSender(any, to));
    sent_ = 0;
    auto done = SendNumbers(sender, 3);
    EXPECT_EQ(Drain(receiver), Numbers(3)) << from << " to " << to;
  }
  EXPECT_THAT(KeyFolder(folder_ / "keys", "mapper").Read("link.allowed"),
              ::testing::Not(HasSubstr(" ingest")));
}

TEST_F(Link, IgnoresGarbage) {
  LinkReceiver receiver(Endpoint(), {});
  zmq::context_t context;
  zmq::socket_t stranger(context, zmq::socket_type::dealer);
  stranger.connect(Endpoint());
  stranger.send(zmq::str_buffer("one frame"));
  stranger.send(zmq::str_buffer("\xFF\xFF"), zmq::send_flags::sndmore);
  stranger.send(zmq::str_buffer("two"));
  LinkSender sender(Endpoint());
  auto done = SendNumbers(sender, 3);
  EXPECT_EQ(Drain(receiver), Numbers(3));
}

TEST_F(Link, AStopEndsEveryWaitAndBadUseThrows) {
  const std::stop_source stop;
  LinkSender sender(Endpoint("nobody"));
  LinkReceiver receiver(Endpoint(), {});
  auto finished =
      std::async(std::launch::async, [&] { return sender.Finish("", stop.get_token()); });
  auto received =
      std::async(std::launch::async, [&] { return receiver.Receive(stop.get_token()); });
  stop.request_stop();
  EXPECT_FALSE(finished.get());
  EXPECT_FALSE(received.get());
  EXPECT_THROW(sender.Send({std::string(kMaxFrameBytes + 1, 'x')}, Worth::kEssential, {}),
               std::length_error);
  EXPECT_THAT(ComplaintOf([] { const LinkSender bad("nonsense"); }), HasSubstr("nonsense"));
}

TEST_F(Link, LosesNothingThatIsOfferedToASlowReceiver) {
  LinkReceiver receiver(Endpoint(), {.lossless = 1});
  LinkSender sender(Endpoint());
  sender.SetPolicy(LinkPolicy::kLossless);
  sender.WaitForReceiver({});
  auto offered = std::async(std::launch::async, [&] {
    for (const std::string& number : Numbers(30)) sender.Offer({number}, {});
    sender.End("");
    sender.AwaitOffered({});
  });
  EXPECT_EQ(offered.wait_for(std::chrono::milliseconds(300)), std::future_status::timeout);
  EXPECT_EQ(Drain(receiver), Numbers(30));
}

TEST_F(Link, DropsWhatIsOfferedToNoOne) {
  for (const LinkPolicy policy : {LinkPolicy::kLive, LinkPolicy::kLossless}) {
    LinkSender sender(Endpoint());
    sender.SetPolicy(policy);
    for (const std::string& number : Numbers(100)) sender.Offer({number}, {});
    EXPECT_GT(sender.dropped(), 90);
  }
}

}  // namespace
}  // namespace otolith::testing
