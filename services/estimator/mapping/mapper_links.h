#pragma once

#include <functional>
#include <mutex>

#include "common/runtime/service.h"
#include "common/transport/link_receiver.h"
#include "common/transport/link_sender.h"
#include "common/wire/mapping.h"
#include "services/estimator/mapping/keyframe_exporter.h"
#include "services/estimator/session/session.h"

namespace otolith::estimator {

// The estimator's two links with the mapper. It goes on whether or not a mapper answers.
class MapperLinks {
 public:
  // Connects to the first endpoint, and binds the second. Throws InputError.
  MapperLinks(const std::string& keyframes, const std::string& updates,
              const ServiceContext& context);

  // From the pipeline.
  void Begin(const StreamStart& start, const std::stop_token& stop);
  void Pass(Nanoseconds image_time, const std::optional<ServedState>& state, const Session& session,
            const std::stop_token& stop);
  void End(const std::stop_token& stop);

  // The others are thread-safe.
  void Report(v1::Status& status) const;
  std::optional<v1::MapPose> PoseInMap(const ServedState& state) const;
  // Waits for the mapper's answer. Throws PreconditionError if it is not connected, or the caller
  // has given up.
  v1::Map Ask(bool save, const std::function<bool()>& given_up);

 private:
  // Empty unless the mapper is in this run.
  v1::MapperReport LastReport() const;

  LinkSender keyframes_;
  LinkReceiver updates_;
  v1::StageStatus keyless_;  // Of the estimator.
  KeyframeExporter exporter_;
  std::uint32_t epoch_ = 0;

  mutable std::mutex run_mutex_;
  std::string run_id_;
  std::mutex request_mutex_;  // Held until the answer has come.
};

}  // namespace otolith::estimator
