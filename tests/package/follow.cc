#include "follow.h"

#include <otolith/client.h>

#include <iostream>

void FollowPose(const std::string& address, int count) {
  const auto print = [&](const otolith::v1::State& state) {
    const auto& position = state.world_from_body().position();
    std::cout << state.timestamp_ns() << ' ' << position.x() << ' ' << position.y() << ' '
              << position.z() << '\n';
    return --count > 0;
  };
  otolith::Client(address).StreamStates(otolith::v1::StreamStatesRequest::RATE_FRAME, print);
}
