#pragma once

#include <unordered_map>

#include "services/mapper/course.h"
#include "services/mapper/recognition/confirmation.h"
#include "services/mapper/recognition/place_index.h"

namespace otolith::mapper {

// Keyframes and their images in, a map out. Its results depend on its input alone.
class Mapper {
 public:
  // With `localize`, the map's keyframes stay where they are, and this run's give it no points.
  Mapper(Map map, bool localize);

  // Before the first update of each stream. The rig gives the cameras' masks.
  void Begin(const Rig& rig);
  // `images` are of the update's frame, and are needed only if that is a keyframe. Returns whether
  // it had a frame that is new.
  bool Add(const OdometryUpdate& update, const ImageFrame& images);
  // Adjusts the bundle of the keyframes since the last time, and culls those that add nothing.
  void Settle();

  const Map& map() const { return map_; }
  const Course& course() const { return course_; }
  bool localizes() const { return localize_; }
  KeyframeId first_of_run() const { return first_of_run_; }
  // Nothing unless the last frame is in the main stretch.
  std::optional<MapAlignment> alignment() const;
  int loops_removed() const { return loops_removed_; }
  Nanoseconds recognized_time() const { return recognized_time_; }

 private:
  // A keyframe that has not left the window.
  struct Staying {
    KeyframeId id = 0;
    std::optional<Nanoseconds> reference;
    View view;
  };

  void Arrive(const OdometryFrame& frame, const ImageFrame& images);
  Keyframe Extend(const OdometryFrame& frame);
  std::optional<Edge> EdgeFrom(const std::optional<Nanoseconds>& reference,
                               const KeyframeFactors& factors) const;
  void Depart(const KeyframeDeparture& departure);
  KeyframeId EndOfRecognizable(Nanoseconds now) const;
  void Close(const Confirmation::Verdict& verdict, bool moving);
  void OptimizeFrom(KeyframeId first);

  Map map_;
  bool localize_;
  PlaceIndex index_;
  Confirmation confirmation_;
  Course course_;
  std::vector<Camera> cameras_;

  KeyframeId first_of_run_;
  KeyframeId first_of_leg_;
  bool has_adjusted_georeference_;
  std::map<Nanoseconds, Staying> staying_;
  std::map<KeyframeId, Observations> unadjusted_;
  std::unordered_map<std::uint64_t, LandmarkId> landmark_ids_;  // By the estimator's.

  MapAlignment last_;  // Of the last keyframe, in whichever stretch.
  int loops_removed_ = 0;
  Nanoseconds recognized_time_ = 0;
};

}  // namespace otolith::mapper
