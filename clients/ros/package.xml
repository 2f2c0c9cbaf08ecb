<?xml version="1.0"?>
<package format="3">
  <name>otolith_ros</name>
  <version>0.1.0</version>
  <description>
    Otolith's visual-inertial odometry as a ROS 2 node. The node's code is in the Python package
    otolith, which pip installs.
  </description>
  <maintainer email="otolith@example.invalid">Otolith</maintainer>
  <license>Unspecified</license>

  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>launch_xml</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
