#include "common/runtime/address.h"

#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

TEST(Address, AHostHasNeitherPortNorBrackets) {
  EXPECT_EQ(HostOf("robot:8080"), "robot");
  EXPECT_EQ(HostOf("robot"), "robot");
  EXPECT_EQ(HostOf("[::1]:8080"), "::1");
}

TEST(Address, WhatOnlyLooksLikeLoopbackIsNot) {
  for (const char* address : {"localhost:1", "127.0.0.2:1", "[::1]:1", "[0:0:0:0:0:0:0:1]:1",
                              "[::ffff:127.0.0.1]:1", "unix:/run/otolith"})
    EXPECT_TRUE(IsLoopback(address)) << address;
  for (const char* address :
       {"0.0.0.0:1", "[::]:1", "::1:1", "[::11]:1", "[::ffff:192.0.2.127]:1", "127.example.org:1"})
    EXPECT_FALSE(IsLoopback(address)) << address;
}

}  // namespace
}  // namespace otolith::testing
