#include "services/ingest/sources/image_file.h"

#include <fmt/core.h>
#include <spng.h>
#include <turbojpeg.h>

#include <cstdlib>
#include <memory>
#include <string_view>

#include "common/files/read_file.h"
#include "common/runtime/errors.h"

namespace otolith::ingest {
namespace {

using Bytes = std::vector<std::uint8_t>;
using PngContext = std::unique_ptr<spng_ctx, decltype(&spng_ctx_free)>;

void CheckSize(std::int64_t width, std::int64_t height, const Image& expected) {
  if (width == expected.width && height == expected.height) return;
  throw InputError(fmt::format("the image is {}x{}, but the calibration says {}x{}", width, height,
                               expected.width, expected.height));
}

Bytes DecodePng(std::string_view data, const Image& expected) {
  const auto check = [](int error) {
    if (error != 0) throw InputError(fmt::format("a damaged PNG ({})", spng_strerror(error)));
  };
  const PngContext context(spng_ctx_new(0), spng_ctx_free);
  check(spng_set_png_buffer(context.get(), data.data(), data.size()));
  spng_ihdr header{};
  check(spng_get_ihdr(context.get(), &header));
  CheckSize(header.width, header.height, expected);

  Bytes grey(size_t{header.width} * header.height);
  if (header.color_type == SPNG_COLOR_TYPE_GRAYSCALE && header.bit_depth == 8) {
    check(spng_decode_image(context.get(), grey.data(), grey.size(), SPNG_FMT_PNG, 0));
    return grey;
  }
  Bytes rgb(3 * grey.size());
  check(spng_decode_image(context.get(), rgb.data(), rgb.size(), SPNG_FMT_RGB8, 0));
  for (size_t i = 0; i < grey.size(); ++i) {
    // The luma weights of JPEG, in 256ths.
    grey[i] = (77 * rgb[3 * i] + 150 * rgb[3 * i + 1] + 29 * rgb[3 * i + 2] + 128) >> 8;
  }
  return grey;
}

Bytes DecodeJpeg(std::string_view data, const Image& expected) {
  const std::unique_ptr<void, decltype(&tjDestroy)> decoder(tjInitDecompress(), tjDestroy);
  const auto check = [&](int result) {
    if (result == 0) return;
    throw InputError(fmt::format("a damaged JPEG ({})", tjGetErrorStr2(decoder.get())));
  };
  const auto* bytes = reinterpret_cast<const unsigned char*>(data.data());
  int width = 0;
  int height = 0;
  int subsampling = 0;
  int colours = 0;
  check(tjDecompressHeader3(decoder.get(), bytes, data.size(), &width, &height, &subsampling,
                            &colours));
  CheckSize(width, height, expected);
  Bytes grey(static_cast<size_t>(width) * height);
  check(tjDecompress2(decoder.get(), bytes, data.size(), grey.data(), width, width, height,
                      TJPF_GRAY, TJFLAG_STOPONWARNING | TJFLAG_LIMITSCANS));
  return grey;
}

Bytes Decode(std::string_view data, const Image& expected) {
  if (data.starts_with("\x89PNG")) return DecodePng(data, expected);
  if (data.starts_with("\xFF\xD8")) return DecodeJpeg(data, expected);
  throw InputError(data.empty() ? "the file is empty" : "not a PNG or JPEG image");
}

}  // namespace

Image ReadImage(const std::filesystem::path& file, int width, int height) {
  constexpr size_t kMaxFileBytes = size_t{256} << 20;
  const std::string data = ReadFile(file, kMaxFileBytes);
  Image image{width, height};
  try {
    image.pixels = Share(Decode(data, image));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", file.string(), error.what()));
  }
  return image;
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
