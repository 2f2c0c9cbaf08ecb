"""For colcon. It installs only what lets ros2 find the node, whose code is in `otolith`."""

from setuptools import setup

setup(
    name="otolith_ros",
    version="0.1.0",
    packages=[],
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/otolith_ros"]),
        ("share/otolith_ros", ["package.xml"]),
        ("share/otolith_ros/launch", ["launch/otolith.launch.xml", "launch/parameters.yaml"]),
    ],
    entry_points={"console_scripts": ["otolith-ros = otolith.node.command:main"]},
)
