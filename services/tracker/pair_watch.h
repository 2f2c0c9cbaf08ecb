#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/sensors/image.h"
#include "common/sensors/rig.h"
#include "common/sensors/tracks.h"

namespace otolith::tracker {

// Notices a stereo pair that is swapped, or has no matches from the start. The estimator would
// take it for one camera or for a badly calibrated pair, and not say why.
class PairWatch {
 public:
  explicit PairWatch(const Rig& rig = {});

  // Gives a warning for each pair that has now proved to be such. Each is judged only once.
  std::vector<std::string> Note(const ImageFrame& frame, const TrackedFrame& tracked);

 private:
  struct Tally {
    StereoPair pair;
    int frames = 0;  // That had both images, and enough tracks to tell.
    int tracks = 0;
    int matches = 0;
    // The matches that fit the calibration as it is, and with the two images exchanged.
    int as_given = 0;
    int exchanged = 0;
  };

  void Count(const TrackedFrame& tracked, Tally& tally) const;
  std::optional<std::string> Judge(const Tally& tally) const;

  std::vector<Camera> cameras_;
  std::vector<Tally> undecided_;
};

}  // namespace otolith::tracker
