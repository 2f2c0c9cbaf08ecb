#include "clients/cli/progress.h"

#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

TEST(Progress, ShowsFramesSpeedAndTimeLeftOrWhatIsMissing) {
  v1::Status status;
  status.set_phase(v1::PHASE_TRACKING);
  status.mutable_ingest()->mutable_source()->set_frames(3000);
  status.mutable_estimator()->set_frames(200);
  status.mutable_estimator()->set_waiting_for("light");
  status.set_elapsed_s(10);
  EXPECT_EQ(cli::ProgressText(status, {}, 5),
            "tracking  200/3000 frames  40 frames/s, 2.0x real time  1:10 left");
  status.set_phase(v1::PHASE_INITIALIZING);
  EXPECT_EQ(cli::ProgressText(status, {}, 5), "initializing  200/3000 frames  waiting for light");
}

}  // namespace
}  // namespace otolith::testing
