#pragma once

namespace otolith {

// Where the services meet when they are started by hand on one machine.
constexpr const char* kDefaultImagesEndpoint = "tcp://127.0.0.1:5551";
constexpr const char* kDefaultTracksEndpoint = "tcp://127.0.0.1:5552";
constexpr const char* kDefaultInertialEndpoint = "tcp://127.0.0.1:5553";
constexpr const char* kDefaultMapImagesEndpoint = "tcp://127.0.0.1:5554";
constexpr const char* kDefaultKeyframesEndpoint = "tcp://127.0.0.1:5555";
constexpr const char* kDefaultMapUpdatesEndpoint = "tcp://127.0.0.1:5556";

}  // namespace otolith
