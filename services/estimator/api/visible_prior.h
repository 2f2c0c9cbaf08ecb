#pragma once

#include "services/estimator/graph/graph.h"

namespace otolith::estimator {

// A reader of prior format 2 sees neither held variables nor the kinds that came later.

bool IsVisible(const Key& key, const Graph& graph);
bool AreVisible(std::span<const Key> keys, const Graph& graph);

// What `whole` says of the visible variables, with the held ones at their values and the others
// marginalized.
Prior VisiblePart(const Prior& whole, const Graph& graph);

// `visible`, which has the variables of that part, joined to what `whole` says of the others given
// those. Joining the part itself gives `whole` back.
Prior Joined(const Prior& visible, const Prior& whole, const Graph& graph);

}  // namespace otolith::estimator
