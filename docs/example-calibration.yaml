# A stereo camera with an IMU, as measured with a ruler and a data sheet. Copy this file and put in
# your own numbers. It is a Kalibr camchain, and `otolith check FILE` shows how it was understood.
#
# This rig's IMU has x forward, y left and z up. A camera always has x right, y down and z forward.

cam0:  # The left camera
  # The size of the images as they are recorded, in pixels: width, height.
  resolution: [640, 400]

  # pinhole suits ordinary lenses. With distortion_model: equidistant it suits fisheyes too.
  camera_model: pinhole

  # fx, fy, cx, cy in pixels. Without a chessboard, take the image's centre for cx and cy, and
  # fx = fy = width / 2 / tan(horizontal field of view / 2). Within 2% is good enough.
  intrinsics: [380, 380, 320, 200]

  # OpenCV's k1, k2, p1, p2. They are all 0 if the driver has rectified the images.
  distortion_model: radtan
  distortion_coeffs: [-0.25, 0.06, 0, 0]

  # The camera's pose on the IMU: it maps a point from the camera's frame to the IMU's.
  # The first three columns are the camera's x, y and z axes, written in the IMU's axes. The camera
  # looks along the IMU's x, for example, so the third column is 1, 0, 0.
  # The last column is where the camera is, in metres: 5 cm ahead, 6 cm left and 2 cm up.
  # Within 3 degrees and 5 cm is good enough. Kalibr writes the inverse, as T_cam_imu.
  T_imu_cam:
    - [ 0,  0, 1, 0.05]
    - [-1,  0, 0, 0.06]
    - [ 0, -1, 0, 0.02]
    - [ 0,  0, 0, 1]

  # The IMU's clock less the cameras', in seconds. If you do not know it, leave it at 0.
  timeshift_cam_imu: 0

  # A rolling shutter's time from one row to the next, in seconds. If you do not know it, leave 0.
  line_delay: 0

  # Only for bags, and only if they have several topics that could be meant.
  rostopic: /cam0/image_raw

cam1:  # The right camera. For a rig with one camera, delete this entry.
  resolution: [640, 400]
  camera_model: pinhole
  intrinsics: [380, 380, 320, 200]
  distortion_model: radtan
  distortion_coeffs: [-0.25, 0.06, 0, 0]
  # Measure the distance between the two cameras well, here 12 cm: it gives the path its scale.
  T_imu_cam:
    - [ 0,  0, 1,  0.05]
    - [-1,  0, 0, -0.06]
    - [ 0, -1, 0,  0.02]
    - [ 0,  0, 0,  1]
  rostopic: /cam1/image_raw

imu0:
  # From the data sheet or an Allan plot. These suit a common MEMS part, and the estimator measures
  # the two densities anew as it runs.
  gyroscope_noise_density: 2.0e-4      # rad/s/sqrt(Hz)
  gyroscope_random_walk: 2.0e-5        # rad/s^2/sqrt(Hz)
  accelerometer_noise_density: 2.0e-3  # m/s^2/sqrt(Hz)
  accelerometer_random_walk: 2.0e-3    # m/s^3/sqrt(Hz)
  rostopic: /imu0
