otolith_protos(otolith_messages ROOT ${CMAKE_CURRENT_SOURCE_DIR}
  MESSAGES otolith/v1/calibration otolith/v1/checkpoint
           otolith/v1/geometry otolith/v1/link otolith/v1/map otolith/v1/pipeline
           otolith/v1/prior otolith/v1/state otolith/v1/status otolith/v1/window)

otolith_protos(otolith_mapping_messages ROOT ${CMAKE_CURRENT_SOURCE_DIR}
  MESSAGES otolith/v1/map_file otolith/v1/mapping
  LINKS otolith_messages)

otolith_protos(otolith_rpc ROOT ${CMAKE_CURRENT_SOURCE_DIR}
  SERVICES otolith/v1/estimator
  LINKS otolith_messages PkgConfig::grpc)

otolith_protos(otolith_input_rpc ROOT ${CMAKE_CURRENT_SOURCE_DIR}
  SERVICES otolith/v1/input
  LINKS otolith_messages PkgConfig::grpc)

otolith_protos(otolith_health_rpc ROOT ${GRPC_PROTO_DIR}
  SERVICES grpc/health/v1/health
  LINKS PkgConfig::grpc)
