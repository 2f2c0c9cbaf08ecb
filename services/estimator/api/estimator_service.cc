#include "services/estimator/api/estimator_service.h"

#include <semaphore>

#include "common/wire/prior_file.h"
#include "otolith/v1/estimator.grpc.pb.h"
#include "services/estimator/api/messages.h"
#include "services/estimator/api/prior_file.h"
#include "services/estimator/session/errors.h"

namespace otolith::estimator {
namespace {

constexpr int kMostStreams = 512;  // Each has a thread.

// Runs a call's body, and gives its exception the fitting code.
grpc::Status Answer(const std::function<void()>& body) {
  try {
    body();
    return grpc::Status::OK;
  } catch (const PreconditionError& error) {
    return {grpc::FAILED_PRECONDITION, error.what()};
  } catch (const OutOfRangeError& error) {
    return {grpc::OUT_OF_RANGE, error.what()};
  } catch (const NewerFormatError& error) {
    return {grpc::UNIMPLEMENTED, error.what()};
  } catch (const InputError& error) {
    return {grpc::INVALID_ARGUMENT, error.what()};
  } catch (const std::exception& error) {
    return {grpc::INTERNAL, error.what()};
  }
}

class EstimatorService final : public v1::Estimator::Service {
 public:
  using Context = grpc::ServerContext;

  EstimatorService(Session& session, ServiceHooks hooks, std::stop_token stop)
      : session_(session), hooks_(std::move(hooks)), stop_(std::move(stop)) {}

  grpc::Status GetStatus(Context* /*context*/, const v1::GetStatusRequest* /*request*/,
                         v1::Status* status) override {
    return Answer([&] { *status = hooks_.status(); });
  }

  grpc::Status GetLatestState(Context* /*context*/, const v1::GetLatestStateRequest* /*request*/,
                              v1::State* state) override {
    return Answer([&] { *state = MessageOf(session_.states().Latest()); });
  }

  grpc::Status GetStateAt(Context* /*context*/, const v1::GetStateAtRequest* request,
                          v1::State* state) override {
    return Answer([&] { *state = MessageOf(session_.states().At(request->timestamp_ns())); });
  }

  grpc::Status StreamStates(Context* context, const v1::StreamStatesRequest* request,
                            grpc::ServerWriter<v1::State>* writer) override {
    if (!v1::StreamStatesRequest::Rate_IsValid(request->rate())) {
      return {grpc::INVALID_ARGUMENT, "unknown rate"};
    }
    if (!places_.try_acquire()) return {grpc::RESOURCE_EXHAUSTED, "there are 512 streams already"};
    grpc::Status result = Stream(context, request, writer);
    places_.release();
    return result;
  }

  grpc::Status GetPreview(Context* /*context*/, const v1::GetPreviewRequest* /*request*/,
                          v1::Preview* preview) override {
    return Answer([&] { *preview = hooks_.preview(); });
  }

  grpc::Status GetWindow(Context* /*context*/, const v1::GetWindowRequest* request,
                         v1::WindowSnapshot* window) override {
    return Answer(
        [&] { *window = WindowMessage(session_.snapshot()->window, request->format_version()); });
  }

  grpc::Status ExportPrior(Context* /*context*/, const v1::ExportPriorRequest* request,
                           v1::PriorFile* file) override {
    return Answer([&] {
      *file = estimator::ExportPrior(*session_.snapshot(), request->resumable(),
                                     request->format_version());
    });
  }

  grpc::Status ImportPrior(Context* context, const v1::ImportPriorRequest* request,
                           v1::ImportPriorResponse* response) override {
    return Change(*context, [&] {
      response->set_effect(static_cast<v1::ImportPriorResponse::Effect>(
          session_.Import(ParsePriorFile(request->file()), request->seed())));
    });
  }

  grpc::Status Pause(Context* context, const v1::PauseRequest* /*request*/,
                     v1::Status* status) override {
    return Control(*context, status, [&] { session_.SetPaused(true); });
  }

  grpc::Status Resume(Context* context, const v1::ResumeRequest* /*request*/,
                      v1::Status* status) override {
    return Control(*context, status, [&] { session_.SetPaused(false); });
  }

  grpc::Status Reset(Context* context, const v1::ResetRequest* /*request*/,
                     v1::Status* status) override {
    return Control(*context, status, [&] { session_.Reset(); });
  }

  grpc::Status GetMap(Context* context, const v1::GetMapRequest* /*request*/,
                      v1::Map* map) override {
    return Answer([&] { *map = AskMapper(false, *context); });
  }

  grpc::Status SaveMap(Context* context, const v1::SaveMapRequest* /*request*/,
                       v1::MapStatus* status) override {
    return Change(*context, [&] {
      *status = AskMapper(true, *context).status();
      if (!status->error().empty()) throw std::runtime_error(status->error());
    });
  }

 private:
  v1::State MessageOf(const ServedState& state) const {
    v1::State message = StateMessage(state);
    if (std::optional<v1::MapPose> pose =
            hooks_.pose_in_map ? hooks_.pose_in_map(state) : std::nullopt)
      *message.mutable_map() = std::move(*pose);
    return message;
  }

  v1::Map AskMapper(bool save, const Context& context) const {
    if (!hooks_.ask_mapper) throw PreconditionError("there is no mapper; run with --map FILE");
    return hooks_.ask_mapper(save, [&] { return context.IsCancelled() || stop_.stop_requested(); });
  }

  grpc::Status Stream(Context* context, const v1::StreamStatesRequest* request,
                      grpc::ServerWriter<v1::State>* writer) const {
    constexpr std::chrono::milliseconds kPatience{100};  // Before looking whether to give up.
    StateStore::Cursor cursor{.imu_rate = request->rate() == v1::StreamStatesRequest::RATE_IMU};
    if (request->has_after_ns()) cursor.after = request->after_ns();
    while (!stop_.stop_requested()) {
      // Read first: whatever was added before the end is then still found by Next.
      const v1::Status status = session_.status();
      if (const std::optional<ServedState> state = session_.states().Next(cursor, kPatience)) {
        if (!writer->Write(MessageOf(*state))) return grpc::Status::CANCELLED;
      } else if (status.phase() == v1::PHASE_FINISHED) {
        return grpc::Status::OK;
      } else if (status.phase() == v1::PHASE_FAILED) {
        return {grpc::ABORTED, status.error()};
      } else if (context->IsCancelled()) {
        return grpc::Status::CANCELLED;
      }
    }
    return {grpc::UNAVAILABLE, "the estimator is stopping"};
  }

  grpc::Status Change(const Context& context, const std::function<void()>& body) const {
    const grpc::Status admitted = hooks_.admit(context);
    return admitted.ok() ? Answer(body) : admitted;
  }

  grpc::Status Control(const Context& context, v1::Status* status,
                       const std::function<void()>& change) {
    return Change(context, [&] {
      change();
      *status = hooks_.status();
    });
  }

  Session& session_;
  ServiceHooks hooks_;
  std::counting_semaphore<kMostStreams> places_{kMostStreams};
  std::stop_token stop_;
};

}  // namespace

std::shared_ptr<grpc::Service> MakeEstimatorService(Session& session, ServiceHooks hooks,
                                                    std::stop_token stop) {
  return std::make_shared<EstimatorService>(session, std::move(hooks), std::move(stop));
}

}  // namespace otolith::estimator
