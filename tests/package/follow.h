#pragma once

#include <string>

// Prints the stamp and position of the next `count` frames. Throws otolith::RpcError.
void FollowPose(const std::string& address, int count);
