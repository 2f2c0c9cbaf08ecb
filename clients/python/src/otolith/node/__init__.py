"""The ROS 2 node `otolith-ros`. It is the only part of the package that needs ROS."""
