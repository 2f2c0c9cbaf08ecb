#include "common/sensors/reading.h"

#include <algorithm>

namespace otolith {
namespace {

ReadingQueue::Source SourceOf(const Reading& reading) {
  const auto* fix = std::get_if<Fix>(&reading);
  if (fix == nullptr) return ReadingQueue::kWheel;
  return fix->source == Fix::Source::kIns ? ReadingQueue::kIns : ReadingQueue::kGnss;
}

}  // namespace

void ReadingQueue::Add(Reading reading) {
  constexpr size_t kCapacity = 60'000;  // For when no frames come.
  Nanoseconds& last = newest[SourceOf(reading)];
  if (TimeOf(reading) <= last) return;
  last = TimeOf(reading);
  if (!readings.empty())
    SetReceived(std::max(ReceivedAt(reading), ReceivedAt(readings.back())), reading);
  if (readings.size() == kCapacity) readings.pop_front();
  readings.push_back(std::move(reading));
}

void ReadingQueue::DiscardReceivedBefore(Nanoseconds time) {
  while (!readings.empty() && ReceivedAt(readings.front()) < time) readings.pop_front();
}

}  // namespace otolith
