#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "common/sensors/reading.h"

namespace otolith::ingest {

// Makes one stream of several sensors' readings, in the order in which they are received.
class ReadingMerger {
 public:
  // `sensor.Next()` gives its readings in that order, and then nothing.
  template <typename Sensor>
  void Add(Sensor sensor) {
    const auto own = std::make_shared<Sensor>(std::move(sensor));
    Stream stream{[own]() -> std::optional<Reading> { return own->Next(); }};
    stream.next = stream.read();
    streams_.push_back(std::move(stream));
  }

  std::optional<Reading> Next() {
    Stream* earliest = nullptr;
    Nanoseconds received = 0;
    for (Stream& stream : streams_) {
      if (!stream.next || (earliest != nullptr && ReceivedAt(*stream.next) >= received)) continue;
      received = ReceivedAt(*stream.next);
      earliest = &stream;
    }
    return earliest == nullptr ? std::nullopt : std::exchange(earliest->next, earliest->read());
  }

 private:
  struct Stream {
    std::function<std::optional<Reading>()> read;
    std::optional<Reading> next;
  };

  std::vector<Stream> streams_;
};

}  // namespace otolith::ingest
