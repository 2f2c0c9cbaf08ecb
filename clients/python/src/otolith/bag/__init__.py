"""Feeds a ROS 1 bag, a ROS 2 bag or an MCAP file to the live input, with no ROS installed."""
