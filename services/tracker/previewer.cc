#include "services/tracker/previewer.h"

#include <turbojpeg.h>

#include <algorithm>

#include "otolith/v1/pipeline.pb.h"

namespace otolith::tracker {
namespace {

// Of every so many pixels, so that it fits a screen and a heartbeat. Empty if the encoder fails.
std::string SmallJpeg(const Image& image) {
  constexpr int kLongestSide = 1280;
  constexpr int kQuality = 70;
  const int stride = (std::max(image.width, image.height) - 1) / kLongestSide + 1;
  const int width = image.width / stride;
  const int height = image.height / stride;
  std::vector<std::uint8_t> pixels;
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x)
      pixels.push_back(image.pixels.view[stride * (y * image.width + x)]);
  }
  const std::unique_ptr<void, decltype(&tjDestroy)> encoder(tjInitCompress(), tjDestroy);
  unsigned long size = tjBufSize(width, height, TJSAMP_GRAY);
  std::string jpeg(size, '\0');
  auto* out = reinterpret_cast<unsigned char*>(jpeg.data());
  const int result = tjCompress2(encoder.get(), pixels.data(), width, 0, height, TJPF_GRAY, &out,
                                 &size, TJSAMP_GRAY, kQuality, TJFLAG_NOREALLOC);
  jpeg.resize(result == 0 ? size : 0);
  return jpeg;
}

void AddTrail(TrackId id, int camera, const std::deque<TrackedFrame>& recent,
              v1::PreviewTrack& out) {
  for (const TrackedFrame& frame : recent) {
    const auto track = std::ranges::lower_bound(frame.tracks, id, {}, &Track::id);
    if (track == frame.tracks.end() || track->id != id || !track->pixels[camera]) continue;
    v1::Pixel& pixel = *out.add_trail();
    pixel.set_x(track->pixels[camera]->x());
    pixel.set_y(track->pixels[camera]->y());
  }
}

void Draw(const ImageFrame& frame, int camera, const std::deque<TrackedFrame>& recent,
          v1::Preview& preview) {
  const Image& image = frame.images[camera];
  preview.set_timestamp_ns(frame.time);
  preview.set_jpeg(SmallJpeg(image));
  preview.set_camera(camera);
  preview.set_width(image.width);
  preview.set_height(image.height);
  for (const Track& track : recent.back().tracks) {
    if (!track.pixels[camera]) continue;
    v1::PreviewTrack& shown = *preview.add_tracks();
    shown.set_id(track.id);
    shown.set_stereo(track.is_stereo());
    AddTrail(track.id, camera, recent, shown);
  }
}

}  // namespace

void Previewer::Note(const ImageFrame& frame, const TrackedFrame& tracks) {
  constexpr size_t kTrailLength = 8;
  const std::scoped_lock lock(mutex_);
  frame_ = frame;
  recent_.push_back(tracks);
  if (recent_.size() > kTrailLength) recent_.pop_front();
}

SharedBytes Previewer::Make() const {
  std::unique_lock lock(mutex_);
  const ImageFrame frame = frame_;
  const std::deque<TrackedFrame> recent = recent_;
  lock.unlock();

  v1::Preview preview;
  bool any = false;
  for (int camera = 0; camera < std::ssize(frame.images) && (every_camera_ || !any); ++camera) {
    if (!frame.Has(camera)) continue;
    Draw(frame, camera, recent, any ? *preview.add_others() : preview);
    any = true;
  }
  if (!any) return {};
  const std::string bytes = preview.SerializeAsString();
  return Share({bytes.begin(), bytes.end()});
}

}  // namespace otolith::tracker
