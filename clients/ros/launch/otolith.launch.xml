<?xml version="1.0"?>
<launch>
  <arg name="left" default="" description="The left or only camera's images"/>
  <arg name="right" default="" description="The right camera's images, or none"/>
  <arg name="imu" default="" description="The IMU"/>
  <arg name="gyro" default="" description="A gyro that is apart from its accelerometer"/>
  <arg name="accel" default="" description="That accelerometer"/>
  <arg name="gnss" default="" description="Fixes"/>
  <arg name="wheel" default="" description="Wheel odometry"/>
  <arg name="calibration" default="" description="A file to use in place of CameraInfo and tf"/>
  <arg name="server" default="" description="HOST:PORT of a running pipeline to join"/>
  <arg name="out" default="" description="A folder for the run's files"/>
  <arg name="map" default="" description="A map's file, to make or to extend"/>
  <arg name="localize" default="false" description="Whether that file is only read"/>
  <arg name="map_frame" default="map" description="The map's frame, or none"/>
  <arg name="odom_frame" default="odom" description="The frame of the poses"/>
  <arg name="base_frame" default="base_link" description="The frame whose pose is published"/>
  <arg name="odometry_rate" default="frame" description="frame or imu"/>
  <arg name="publish_tf" default="true" description="Whether the pose goes to /tf too"/>
  <arg name="use_sim_time" default="false" description="Whether /clock gives the time"/>
  <arg name="parameters" default="$(find-pkg-share otolith_ros)/launch/parameters.yaml"
       description="A file of further parameters, which override the arguments"/>

  <node pkg="otolith_ros" exec="otolith-ros" name="otolith" output="screen">
    <param name="topics.left" value="$(var left)" type="str"/>
    <param name="topics.right" value="$(var right)" type="str"/>
    <param name="topics.imu" value="$(var imu)" type="str"/>
    <param name="topics.gyro" value="$(var gyro)" type="str"/>
    <param name="topics.accel" value="$(var accel)" type="str"/>
    <param name="topics.gnss" value="$(var gnss)" type="str"/>
    <param name="topics.wheel" value="$(var wheel)" type="str"/>
    <param name="calibration" value="$(var calibration)" type="str"/>
    <param name="server" value="$(var server)" type="str"/>
    <param name="out" value="$(var out)" type="str"/>
    <param name="map" value="$(var map)" type="str"/>
    <param name="localize" value="$(var localize)"/>
    <param name="map_frame" value="$(var map_frame)" type="str"/>
    <param name="odom_frame" value="$(var odom_frame)" type="str"/>
    <param name="base_frame" value="$(var base_frame)" type="str"/>
    <param name="odometry_rate" value="$(var odometry_rate)" type="str"/>
    <param name="publish_tf" value="$(var publish_tf)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param from="$(var parameters)"/>
  </node>
</launch>
