#include "services/estimator/sensors/saved.h"

#include <utility>

#include "services/estimator/sensors/gnss/gnss.h"

namespace otolith::estimator {
namespace {

v1::SavedMeasurement FixPartMessage(const FixPart& part) {
  v1::SavedMeasurement message;
  message.set_timestamp_ns(part.time);
  message.set_from_ins(part.source == Fix::Source::kIns);
  message.set_quantity(static_cast<v1::SavedMeasurement::Quantity>(part.quantity));
  *message.mutable_value() = ToProto(part.value);
  *message.mutable_sigma() = ToProto(part.sigma);
  return message;
}

FixPart ReadFixPart(const v1::SavedMeasurement& saved, const Rig& rig) {
  Require((saved.from_ins() ? rig.body_from_ins : rig.body_from_antenna).has_value(),
          "a fix is from a sensor that the rig lacks");
  Require(saved.quantity() > 0 && v1::SavedMeasurement::Quantity_IsValid(saved.quantity()),
          "a fix is of an unknown quantity");
  Require(saved.timestamp_ns() >= 0, "a fix has a negative time");
  return {saved.timestamp_ns(), saved.from_ins() ? Fix::Source::kIns : Fix::Source::kGnss,
          static_cast<Quantity>(saved.quantity()), FromProto(saved.value()),
          SigmaFromProto(saved.sigma())};
}

}  // namespace

void Gnss::Save(const Graph& graph, v1::PriorFile& file) const {
  if (rig().has_fixes()) NeedFormat(2, file);
  if (origin_) *file.mutable_enu_origin() = ToProto(*origin_);
  v1::SavedWindow& window = *file.mutable_window();
  for (const auto& [part, world_from_sensor] : unplaced_) {
    v1::SavedMeasurement& saved = *window.add_unplaced() = FixPartMessage(part);
    *saved.mutable_world_from_sensor() = ToProto(world_from_sensor);
  }
  if (!graph.Has(kGeoreferenceKey)) return;
  *file.mutable_datum_from_world() = ToProto(datum_from_world_);
  WriteVariable(graph, kGeoreferenceKey, window.mutable_enu_from_datum());
  window.set_fix_support_s(support_s_);
  window.set_path_since_fix_m(path_m_);
  if (last_position_) window.set_last_fix_ns(*last_position_);
  if (travel_axis_) {
    *window.mutable_travel_axis() = ToProto(travel_axis_->forward);
    window.set_travel_axis_guessed(travel_axis_->guessed);
  }
  WriteNumbers(covariance_, window.mutable_global_covariance());
  for (const Held<FixPart>& held : held_) {
    v1::SavedMeasurement& saved = *SavedFrameOf(held.frame, file).add_measurements();
    *(saved = FixPartMessage(held.measurement)).mutable_inertial() = IntervalMessage(*held.since);
  }
}

void Gnss::Load(const v1::PriorFile& file, Graph& graph) {
  const v1::SavedWindow& window = file.window();
  if (file.has_enu_origin()) origin_ = FromProto(file.enu_origin());
  for (const v1::SavedMeasurement& saved : window.unplaced())
    unplaced_.push_back({ReadFixPart(saved, rig()), FromProto(saved.world_from_sensor())});
  if (!window.enu_from_datum().empty()) {
    graph.Set(kGeoreferenceKey, ReadValue(kGeoreferenceKey, window.enu_from_datum()));
    datum_from_world_ = FromProto(file.datum_from_world());
    support_s_ = window.fix_support_s();
    path_m_ = window.path_since_fix_m();
    if (window.has_last_fix_ns()) last_position_ = window.last_fix_ns();
    Require(support_s_ >= 0 && path_m_ >= 0 && window.last_fix_ns() >= 0,
            "the history of the fixes is out of range");
    if (window.has_travel_axis()) {
      travel_axis_ = {FromProto(window.travel_axis()), window.travel_axis_guessed()};
      Require(rig().cameras.empty() && std::abs(travel_axis_->forward.norm() - 1) < 1e-6,
              "the axis of travel is not of length 1, or is that of a rig with cameras");
    }
    const Numbers& saved = window.global_covariance();
    covariance_ = ReadMatrix<Matrix6d>(saved.empty() ? file.state().global().covariance() : saved,
                                       "the global pose's covariance");
  }
  for (const v1::SavedFrame& frame : window.frames()) {
    for (const v1::SavedMeasurement& saved : frame.measurements()) {
      Require(graph.Has(kGeoreferenceKey) && graph.HasMotion(frame.id()),
              "frame {} has a fix, but no velocity or no georeference", frame.id());
      held_.push_back({ReadFixPart(saved, rig()),
                       ReadInterval(saved.inertial(), saved.timestamp_ns(), frame, model()),
                       frame.id(), true});
    }
  }
}

void Gnss::Report(v1::Status& status) {
  if (!status.has_fixes()) return;
  status.mutable_fixes()->set_used(status.fixes().used() + std::exchange(used_, 0));
  status.mutable_fixes()->set_rejected(status.fixes().rejected() + std::exchange(rejected_, 0));
  v1::FixStatus& fixes = *status.mutable_fixes();
  fixes.set_disputed_m(disputed_m_);
  fixes.set_disputed_s(disputed_m_ == 0 ? 0
                                        : ToSeconds(unplaced_.back().measurement.time -
                                                    unplaced_.front().measurement.time));
  fixes.set_most_disputed_m(std::max(fixes.most_disputed_m(), disputed_m_));
}

}  // namespace otolith::estimator
