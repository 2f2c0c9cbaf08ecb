#pragma once

#include <stop_token>

#include "clients/cpp/client.h"
#include "clients/viewer/board.h"

namespace otolith::viewer {

// Keeps the Board's map up to date while a page wants it, until the stop request. A mapper that
// optimizes may take seconds to answer, so this needs a thread apart from the Follower's.
void FollowMap(const Client& client, Board& board, const std::stop_token& stop);

}  // namespace otolith::viewer
