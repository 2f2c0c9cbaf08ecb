#include "services/ingest/sources/image_file.h"

#include <fmt/core.h>
#include <spng.h>
#include <turbojpeg.h>

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <string_view>

#include "common/files/read_file.h"
#include "common/files/text.h"
#include "common/geometry/median.h"
#include "common/runtime/errors.h"
#include "services/ingest/sources/grey_png.h"
#include "services/ingest/sources/jpeg_repair.h"

namespace otolith::ingest {
namespace {

using PngContext = std::unique_ptr<spng_ctx, decltype(&spng_ctx_free)>;

struct OpenPng {
  explicit OpenPng(std::string_view data) {
    Check(spng_set_png_buffer(context.get(), data.data(), data.size()));
    Check(spng_get_ihdr(context.get(), &header));
  }

  static void Check(int error) {
    if (error != 0) throw InputError(fmt::format("a damaged PNG ({})", spng_strerror(error)));
  }

  template <typename Sample>
  std::vector<Sample> Decode(spng_format format, size_t channels) const {
    std::vector<Sample> samples(channels * header.width * header.height);
    Check(spng_decode_image(context.get(), samples.data(), samples.size() * sizeof(Sample), format,
                            0));
    return samples;
  }

  PngContext context{spng_ctx_new(0), spng_ctx_free};
  spng_ihdr header{};
};

struct OpenJpeg {
  explicit OpenJpeg(std::string_view file)
      : repaired(WithoutStrayBytes(file)), data(repaired ? std::string_view(*repaired) : file) {
    int subsampling = 0;
    int colours = 0;
    Check(tjDecompressHeader3(decoder.get(), bytes(), data.size(), &width, &height, &subsampling,
                              &colours));
  }

  const unsigned char* bytes() const { return reinterpret_cast<const unsigned char*>(data.data()); }

  void Check(int result) const {
    if (result == 0) return;
    const std::string cause = tjGetErrorStr2(decoder.get());
    if (!IsHarmlessJpegWarning(cause, data))
      throw InputError(fmt::format("a damaged JPEG ({})", cause));
  }

  std::unique_ptr<void, decltype(&tjDestroy)> decoder{tjInitDecompress(), tjDestroy};
  std::optional<std::string> repaired;
  std::string_view data;
  int width = 0;
  int height = 0;
};

template <typename Sample>
std::vector<Sample> Luma(const std::vector<Sample>& colour, size_t channels) {
  std::vector<Sample> grey(colour.size() / channels);
  for (size_t i = 0; i < grey.size(); ++i) {
    const Sample* rgb = &colour[channels * i];
    grey[i] = LumaOf(rgb[0], rgb[1], rgb[2]);
  }
  return grey;
}

// Otherwise it is a JPEG.
bool IsPng(std::string_view data) {
  if (data.starts_with("\x89PNG")) return true;
  if (IsJpeg(data)) return false;
  throw InputError(data.empty() ? "the file is empty" : "not a PNG or JPEG image");
}

// Calls `use` with the file's bytes, and puts its name before any complaint.
template <typename Use>
auto WithBytesOf(const std::filesystem::path& file, const Use& use) {
  constexpr size_t kMaxFileBytes = size_t{256} << 20;
  const std::string data = ReadFile(file, kMaxFileBytes);
  try {
    return use(data);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", file.string(), error.what()));
  }
}

}  // namespace

Image ImageDecoder::Read(const std::filesystem::path& file) {
  return WithBytesOf(file, [&](std::string_view data) { return Decode(data); });
}

Image ImageDecoder::Decode(std::string_view png_or_jpeg) {
  return {width_, height_,
          Share(IsPng(png_or_jpeg) ? DecodePng(png_or_jpeg) : DecodeJpeg(png_or_jpeg))};
}

Image ImageDecoder::Convert(const RawPixels& raw) {
  CheckSize(raw.width, raw.height);
  return {width_, height_, Share(IsDeep(raw) ? Narrow(DeepGreyOf(raw)) : GreyOf(raw))};
}

void ImageDecoder::CheckSize(std::int64_t width, std::int64_t height) const {
  if (width == width_ && height == height_) return;
  throw InputError(
      fmt::format("the image is {}x{}, but the calibration says {}x{}; record at that resolution, "
                  "or calibrate at this one",
                  width, height, width_, height_));
}

ImageDecoder::Bytes ImageDecoder::DecodePng(std::string_view data) {
  const OpenPng png(data);
  CheckSize(png.header.width, png.header.height);
  const bool grey = png.header.color_type == SPNG_COLOR_TYPE_GRAYSCALE;
  if (png.header.bit_depth == 16) {
    return Narrow(grey ? png.Decode<std::uint16_t>(SPNG_FMT_PNG, 1)
                       : Luma(png.Decode<std::uint16_t>(SPNG_FMT_RGBA16, 4), 4));
  }
  if (grey && png.header.bit_depth == 8 && png.header.interlace_method == SPNG_INTERLACE_NONE) {
    if (std::optional<Bytes> pixels = DecodeGreyPng(data, width_, height_))
      return std::move(*pixels);
  }
  return Luma(png.Decode<std::uint8_t>(SPNG_FMT_RGB8, 3), 3);
}

ImageDecoder::Bytes ImageDecoder::DecodeJpeg(std::string_view data) const {
  const OpenJpeg jpeg(data);
  CheckSize(jpeg.width, jpeg.height);
  Bytes grey(static_cast<size_t>(width_) * height_);
  jpeg.Check(tjDecompress2(jpeg.decoder.get(), jpeg.bytes(), jpeg.data.size(), grey.data(), width_,
                           width_, height_, TJPF_GRAY, TJFLAG_LIMITSCANS));
  return grey;
}

ImageDecoder::Bytes ImageDecoder::Narrow(const std::vector<std::uint16_t>& deep) {
  // A few hot or dead pixels do not count towards the range.
  constexpr size_t kStride = 7;
  constexpr double kStrayShare = 0.001;
  std::vector<int> some;
  for (size_t i = 0; i < deep.size(); i += kStride) some.push_back(deep[i]);
  const int darkest = Quantile(some, kStrayShare);
  const int brightest = Quantile(some, 1 - kStrayShare);
  while ((brightest - darkest) >> shift_ > 255) ++shift_;
  const int black = brightest >> shift_ > 255 ? darkest : 0;

  Bytes grey(deep.size());
  for (size_t i = 0; i < grey.size(); ++i)
    grey[i] = std::clamp((deep[i] - black) >> shift_, 0, 255);
  return grey;
}

std::filesystem::path FindImage(const std::filesystem::path& listed) {
  std::error_code error;
  if (exists(listed, error)) return listed;
  const std::string own = Lowercase(listed.extension().string());
  const std::string stem = listed.stem().string();
  const std::string twin = own == ".jpg" ? ".jpeg" : own == ".jpeg" ? ".jpg" : own;
  for (const std::string& name : {stem, Lowercase(stem), Uppercase(stem)}) {
    for (const std::string& extension : {own, Uppercase(own), twin, Uppercase(twin)}) {
      std::filesystem::path file = listed.parent_path() / (name + extension);
      if (exists(file, error)) return file;
    }
  }
  return listed;
}

std::pair<int, int> ImageSizeOf(const std::filesystem::path& file) {
  return WithBytesOf(file, [](std::string_view data) {
    if (IsPng(data)) {
      const spng_ihdr header = OpenPng(data).header;
      return std::pair<int, int>(header.width, header.height);
    }
    const OpenJpeg jpeg(data);
    return std::pair(jpeg.width, jpeg.height);
  });
}

std::string EncodePng(const Image& image) {
  const auto check = [](int error) {
    if (error == 0) return;
    throw std::runtime_error(fmt::format("cannot encode a PNG: {}", spng_strerror(error)));
  };
  const PngContext context(spng_ctx_new(SPNG_CTX_ENCODER), spng_ctx_free);
  constexpr int kHuffmanOnly = 2;  // zlib's strategy: on noisy images as small, and far quicker.
  check(spng_set_option(context.get(), SPNG_ENCODE_TO_BUFFER, 1));
  check(spng_set_option(context.get(), SPNG_IMG_COMPRESSION_STRATEGY, kHuffmanOnly));
  check(spng_set_option(context.get(), SPNG_FILTER_CHOICE, SPNG_FILTER_CHOICE_UP));
  spng_ihdr header{.width = static_cast<std::uint32_t>(image.width),
                   .height = static_cast<std::uint32_t>(image.height),
                   .bit_depth = 8,
                   .color_type = SPNG_COLOR_TYPE_GRAYSCALE};
  check(spng_set_ihdr(context.get(), &header));
  check(spng_encode_image(context.get(), image.pixels.view.data(), image.pixels.view.size(),
                          SPNG_FMT_PNG, SPNG_ENCODE_FINALIZE));
  size_t size = 0;
  int error = 0;
  const std::unique_ptr<void, decltype(&std::free)> data(
      spng_get_png_buffer(context.get(), &size, &error), std::free);
  check(error);
  return {static_cast<const char*>(data.get()), size};
}

}  // namespace otolith::ingest
