#include "services/ingest/live/input_service.h"

#include <semaphore>

#include "common/wire/json.h"
#include "otolith/v1/input.grpc.pb.h"

namespace otolith::ingest {
namespace {

// Counts one stream's messages in each second.
class RateLimit {
 public:
  bool Allows() {
    constexpr int kMostPerSecond = 50'000;
    const auto now = std::chrono::steady_clock::now();
    if (now - begin_ >= std::chrono::seconds(1)) std::tie(begin_, count_) = std::pair(now, 0);
    return ++count_ <= kMostPerSecond;
  }

 private:
  std::chrono::steady_clock::time_point begin_;
  int count_ = 0;
};

class InputService final : public v1::Input::Service {
 public:
  using Context = grpc::ServerContext;
  using Reader = grpc::ServerReader<v1::SensorMessage>;

  InputService(Intake& intake, Access access, std::string address)
      : intake_(intake),
        access_(std::move(access)),
        address_(std::move(address)),
        lossless_(intake.status().lossless()),
        places_(lossless_ ? 1 : kMostStreams) {}

  grpc::Status GetInputStatus(Context* /*context*/, const v1::GetInputStatusRequest* /*request*/,
                              v1::InputStatus* status) override {
    *status = intake_.status();
    return grpc::Status::OK;
  }

  grpc::Status Feed(Context* context, Reader* reader, v1::InputStatus* status) override {
    if (grpc::Status admitted = access_.Admit(*context, address_); !admitted.ok()) return admitted;

    if (!places_.try_acquire()) {
      return {grpc::RESOURCE_EXHAUSTED, lossless_ ? "a lossless pipeline takes one stream at a time"
                                                  : "there are 16 streams already"};
    }
    grpc::Status result = ReadAll(*reader);
    places_.release();
    *status = intake_.status();
    return result;
  }

  grpc::Status EndInput(Context* context, const v1::EndInputRequest* request,
                        v1::InputStatus* status) override {
    if (grpc::Status admitted = access_.Admit(*context, address_); !admitted.ok()) return admitted;
    intake_.End(request->error());
    *status = intake_.status();
    return grpc::Status::OK;
  }

 private:
  static constexpr int kMostStreams = 16;

  grpc::Status ReadAll(Reader& reader) {
    Intake::Tally tally;
    RateLimit rate;
    try {
      for (v1::SensorMessage message; reader.Read(&message);) {
        if (intake_.ended()) return {grpc::FAILED_PRECONDITION, "the input has ended"};
        if (!lossless_ && !rate.Allows())
          return {grpc::RESOURCE_EXHAUSTED,
                  "over 50,000 messages a second; send IMU samples in batches"};
        intake_.Take(message, tally);
      }
      return grpc::Status::OK;
    } catch (const InputError& error) {
      return {grpc::INVALID_ARGUMENT, ValidUtf8(error.what())};
    } catch (const std::exception& error) {
      return {grpc::INTERNAL, ValidUtf8(error.what())};
    }
  }

  Intake& intake_;
  Access access_;
  std::string address_;
  bool lossless_;
  std::counting_semaphore<kMostStreams> places_;
};

}  // namespace

std::shared_ptr<grpc::Service> MakeInputService(Intake& intake, const Access& access,
                                                const std::string& address) {
  return std::make_shared<InputService>(intake, access, address);
}

}  // namespace otolith::ingest
