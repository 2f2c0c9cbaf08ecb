#include <iostream>

#include "follow.h"

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: follow-pose HOST:PORT COUNT\n";
    return 2;
  }
  FollowPose(argv[1], std::stoi(argv[2]));
}
