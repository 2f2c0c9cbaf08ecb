"""What ROS messages mean: the rig in CameraInfo and tf, and an IMU that is on two topics.

Nothing here reads a file or needs ROS. A message is any object with the fields of its type, so
these modules serve a bag and a live node alike.
"""
