# Parameters that the launch file has no argument for. Give a copy as parameters:=FILE.
/**:
  ros__parameters:
    path_length: 1000
    # settings:
    #   estimator.calibrate: "off"
