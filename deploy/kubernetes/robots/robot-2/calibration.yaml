# An example in Kalibr's format. Replace it with the robot's own.
cam0:
  camera_model: pinhole
  intrinsics: [450.0, 450.0, 376.0, 240.0]
  distortion_model: radtan
  distortion_coeffs: [-0.25, 0.06, 0.0, 0.0]
  resolution: [752, 480]
  T_cam_imu:
    - [0.0, -1.0, 0.0, 0.0]
    - [0.0, 0.0, -1.0, 0.02]
    - [1.0, 0.0, 0.0, -0.05]
    - [0.0, 0.0, 0.0, 1.0]
imu0:
  gyroscope_noise_density: 2.0e-4
  gyroscope_random_walk: 2.0e-5
  accelerometer_noise_density: 2.0e-3
  accelerometer_random_walk: 2.0e-3
