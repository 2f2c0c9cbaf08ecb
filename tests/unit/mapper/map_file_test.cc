#include "services/mapper/storage/map_file.h"

#include "common/files/read_file.h"
#include "common/files/temporary_folder.h"
#include "common/files/write_file.h"
#include "services/mapper/storage/point_cloud.h"
#include "services/mapper/storage/records.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

class MapFiles : public ::testing::Test {
 protected:
  static constexpr const char* kFixture = OTOLITH_ROOT "/tests/fixtures/map-v1.sqlite";

  static std::string BytesOf(const std::filesystem::path& file) { return ReadFile(file, 1 << 24); }

  static std::string ContentOf(const mapper::Map& map) {
    std::string content = HeaderRecord(map);
    for (const auto& [id, keyframe] : map.keyframes)
      content += std::to_string(id) + KeyframeRecord(keyframe) + PointsRecord(*keyframe.points);
    return content;
  }

  // Why a writer refuses a file of these bytes, which it must leave as they are.
  std::string Refusal(const std::string& bytes) const {
    OutputFile(file_).Append(bytes);
    mapper::Map map;
    std::string complaint = ComplaintOf([&] { const mapper::MapFile writer(file_, map); });
    EXPECT_TRUE(BytesOf(file_) == bytes);
    return complaint;
  }

  TemporaryFolder folder_;
  std::filesystem::path file_ = folder_ / "room.map";
};

TEST_F(MapFiles, HoldWhatWasLastSaved) {
  mapper::Map map;
  mapper::MapFile writer(file_, map);
  EXPECT_THAT(mapper::ReadMap(file_).keyframes, IsEmpty());
  map = mapper::ReadMap(kFixture);
  ASSERT_EQ(map.keyframes.size(), 3);
  writer.Save(map);
  map.keyframes.erase(map.keyframes.rbegin()->first);
  map.keyframes.begin()->second.map_from_body.position.x() += 1;
  map.keyframes.rbegin()->second.points = std::make_shared<const mapper::MapPoints>();
  writer.Save(map);
  const mapper::Map read = mapper::ReadMap(file_);
  ASSERT_EQ(read.keyframes.size(), map.keyframes.size());
  EXPECT_EQ(PointCloudOf(read), PointCloudOf(map));
  EXPECT_EQ(read.keyframes.begin()->second.map_from_body.position,
            map.keyframes.begin()->second.map_from_body.position);
  EXPECT_EQ(read.keyframes.rbegin()->second.edges.size(),
            map.keyframes.rbegin()->second.edges.size());
}

TEST_F(MapFiles, HaveOneWriterAtATime) {
  mapper::Map map;
  std::optional<mapper::MapFile> first(std::in_place, file_, map);
  EXPECT_THAT(ComplaintOf([&] { const mapper::MapFile second(file_, map); }),
              HasSubstr("another mapper is writing"));
  first.reset();
  EXPECT_NO_THROW(mapper::MapFile(file_, map).Save(map));
}

TEST_F(MapFiles, ThatAreNoMapsOrNewerAreRefused) {
  EXPECT_THAT(Refusal(""), HasSubstr("not an Otolith map"));
  EXPECT_THAT(Refusal("1 2 3\n"), HasSubstr("not an Otolith map"));
  OutputFile(file_).Append("");
  mapper::Database(file_).Execute("CREATE TABLE recipes (name)");
  EXPECT_THAT(Refusal(BytesOf(file_)), HasSubstr("not an Otolith map"));

  OutputFile(file_).Append(BytesOf(kFixture));
  mapper::Database(file_).Execute("PRAGMA user_version = 2");
  EXPECT_THAT(Refusal(BytesOf(file_)), HasSubstr("format 2"));
  EXPECT_THAT(ComplaintOf([&] { mapper::ReadMap(folder_ / "absent"); }), HasSubstr("absent"));
}

TEST_F(MapFiles, ThatAreDamagedAreRefusedOrSayTheSame) {
  const std::string bytes = BytesOf(kFixture);
  const std::string content = ContentOf(mapper::ReadMap(kFixture));
  for (size_t kept = 100; kept < bytes.size(); kept += 4001)
    EXPECT_THAT(Refusal(bytes.substr(0, kept)), HasSubstr("damaged")) << kept;
  int refused = 0;
  for (size_t place = 16; place < bytes.size(); place += 97) {
    std::string flipped = bytes;
    flipped[place] = static_cast<char>(flipped[place] ^ 1 << place % 8);
    if (Refusal(flipped).starts_with(file_.string())) {
      ++refused;
    } else {
      EXPECT_TRUE(ContentOf(mapper::ReadMap(file_)) == content) << place;
    }
  }
  EXPECT_GT(refused, 100);
}

}  // namespace
}  // namespace otolith::testing
