#include "services/ingest/sources/image_file.h"

#include <spng.h>
#include <turbojpeg.h>

#include "common/files/temporary_folder.h"
#include "common/files/write_file.h"
#include "services/ingest/simulator/simulator.h"
#include "services/ingest/sources/grey_png.h"
#include "tests/support/expect.h"
#include "tests/support/program_run.h"

namespace otolith::testing {
namespace {

class ImageFiles : public ::testing::Test {
 protected:
  // The original as a PNG whose every channel is gain * grey + offset.
  template <typename Sample>
  std::string Png(spng_color_type type, int channels, int gain, int offset = 0,
                  int filters = SPNG_FILTER_CHOICE_ALL) const {
    std::vector<Sample> samples;
    for (const int grey : original_.pixels.view)
      samples.insert(samples.end(), channels, gain * grey + offset);
    spng_ctx* context = spng_ctx_new(SPNG_CTX_ENCODER);
    spng_set_option(context, SPNG_ENCODE_TO_BUFFER, 1);
    spng_set_option(context, SPNG_FILTER_CHOICE, filters);
    spng_ihdr header{kWidth, kHeight, 8 * sizeof(Sample), static_cast<std::uint8_t>(type)};
    spng_set_ihdr(context, &header);
    EXPECT_EQ(spng_encode_image(context, samples.data(), samples.size() * sizeof(Sample),
                                SPNG_FMT_PNG, SPNG_ENCODE_FINALIZE),
              0);
    size_t size = 0;
    int error = 0;
    const std::unique_ptr<void, decltype(&std::free)> data(
        spng_get_png_buffer(context, &size, &error), std::free);
    spng_ctx_free(context);
    return {static_cast<const char*>(data.get()), size};
  }

  std::string Jpeg() const {
    tjhandle encoder = tjInitCompress();
    unsigned char* data = nullptr;
    unsigned long size = 0;
    EXPECT_EQ(tjCompress2(encoder, original_.pixels.view.data(), kWidth, 0, kHeight, TJPF_GRAY,
                          &data, &size, TJSAMP_GRAY, 100, 0),
              0);
    std::string jpeg(data, data + size);
    tjFree(data);
    tjDestroy(encoder);
    return jpeg;
  }

  // The range of the decoded grey levels less the original ones.
  std::pair<int, int> Differences(const std::string& bytes) const {
    WriteFileAtomically(folder_ / "image", bytes);
    const Image image = ingest::ImageDecoder(kWidth, kHeight).Read(folder_ / "image");
    std::vector<int> differences(image.pixels.view.size());
    std::ranges::transform(image.pixels.view, original_.pixels.view, differences.begin(),
                           std::minus<int>());
    return {std::ranges::min(differences), std::ranges::max(differences)};
  }

  static constexpr int kWidth = 163;
  static constexpr int kHeight = 121;
  Image original_ =
      ingest::Simulator({.width = kWidth, .height = kHeight}).NextFrame().value().images[kLeft];
  TemporaryFolder folder_;
};

TEST_F(ImageFiles, GreyAndColourOf8And16BitsGiveTheSameImage) {
  const std::pair same(0, 0);
  EXPECT_EQ(Differences(Png<std::uint8_t>(SPNG_COLOR_TYPE_GRAYSCALE, 1, 1)), same);
  EXPECT_EQ(Differences(Png<std::uint8_t>(SPNG_COLOR_TYPE_TRUECOLOR, 3, 1)), same);
  EXPECT_EQ(Differences(Png<std::uint8_t>(SPNG_COLOR_TYPE_TRUECOLOR_ALPHA, 4, 1)), same);
  EXPECT_EQ(Differences(Png<std::uint16_t>(SPNG_COLOR_TYPE_GRAYSCALE, 1, 256)), same);
  EXPECT_EQ(Differences(Png<std::uint16_t>(SPNG_COLOR_TYPE_TRUECOLOR, 3, 256)), same);
}

TEST_F(ImageFiles, TheQuickDecoderUndoesEachFilterAndNoticesDamage) {
  for (const int filter : {SPNG_FILTER_CHOICE_NONE, SPNG_FILTER_CHOICE_SUB, SPNG_FILTER_CHOICE_UP,
                           SPNG_FILTER_CHOICE_AVG, SPNG_FILTER_CHOICE_PAETH}) {
    std::string png = Png<std::uint8_t>(SPNG_COLOR_TYPE_GRAYSCALE, 1, 1, 0, filter);
    EXPECT_TRUE(std::ranges::equal(ingest::DecodeGreyPng(png, kWidth, kHeight).value(),
                                   original_.pixels.view))
        << filter;
    EXPECT_FALSE(ingest::DecodeGreyPng(png, kWidth, kHeight - 1));
    EXPECT_FALSE(ingest::DecodeGreyPng(png.substr(0, png.size() / 2), kWidth, kHeight));
    ++png[png.size() / 2];
    EXPECT_THAT(ComplaintOf([&] { Differences(png); }), HasSubstr("a damaged PNG"));
  }
}

TEST_F(ImageFiles, ACameraThatDoesNotFill16BitsKeepsItsContrast) {
  EXPECT_EQ(Differences(Png<std::uint16_t>(SPNG_COLOR_TYPE_GRAYSCALE, 1, 4)), std::pair(0, 0));
  const auto [least, most] =
      Differences(Png<std::uint16_t>(SPNG_COLOR_TYPE_GRAYSCALE, 1, 1, 30000));
  EXPECT_LT(most - least, 20);  // Only the darkest few are cut off.
}

TEST_F(ImageFiles, JpegIsReadAndADamagedFileIsNamed) {
  const std::string jpeg = Jpeg();
  EXPECT_THAT(Differences(jpeg), ::testing::Pair(::testing::Ge(-3), ::testing::Le(3)));
  EXPECT_THAT(ComplaintOf([&] { Differences(jpeg.substr(0, jpeg.size() / 2)); }),
              HasSubstr("image: a damaged JPEG"));
  EXPECT_THAT(ComplaintOf([&] { Differences("text"); }), HasSubstr("not a PNG or JPEG"));
}

TEST_F(ImageFiles, ExtraBytesBeforeAnyMarkerOfAJpegDoNoHarmAndHideNone) {
  const std::string clean = Jpeg();
  for (const char* marker : {"\xFF\xDB", "\xFF\xC0", "\xFF\xC4", "\xFF\xDA", "\xFF\xD9"}) {
    for (const std::string& extra : {std::string(2, '\0'), std::string(300, 'x')}) {
      std::string jpeg = clean;
      jpeg.insert(jpeg.find(marker), extra);
      EXPECT_EQ(Differences(jpeg), Differences(clean));
      const std::string half = jpeg.substr(0, jpeg.size() / 2);
      EXPECT_THAT(ComplaintOf([&] { Differences(half); }), HasSubstr("a damaged JPEG"));
      EXPECT_THAT(ComplaintOf([&] { Differences(half + "\xFF\xD9"); }),
                  HasSubstr("a damaged JPEG"));
    }
  }
}

}  // namespace
}  // namespace otolith::testing
