# What all of Otolith's own code is compiled with. Includes are written from the project's root.
add_library(otolith_options INTERFACE)
target_include_directories(otolith_options INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_options(otolith_options INTERFACE
  -Wall -Wextra -Wpedantic -Wshadow -Wnon-virtual-dtor -Wno-missing-field-initializers
  -fno-math-errno
  $<$<BOOL:${OTOLITH_WERROR}>:-Werror>)
target_compile_definitions(otolith_options INTERFACE EIGEN_DONT_PARALLELIZE)
target_link_options(otolith_options INTERFACE LINKER:--as-needed)

# otolith_library(NAME SOURCES file... LINKS target...)
function(otolith_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LINKS")
  add_library(${name} STATIC ${arg_SOURCES})
  # Whoever links an installed library chooses their own warnings.
  target_link_libraries(${name} PUBLIC $<BUILD_INTERFACE:otolith_options> ${arg_LINKS})
endfunction()

# otolith_program(NAME SOURCES file... LINKS target...)
function(otolith_program name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LINKS")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE otolith_options ${arg_LINKS})
endfunction()

# otolith_protos(NAME ROOT folder MESSAGES file... SERVICES file... LINKS target...)
# A library of generated code. Files are named from ROOT, without ".proto".
function(otolith_protos name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "ROOT" "MESSAGES;SERVICES;LINKS")
  set(out ${PROJECT_BINARY_DIR}/generated)
  file(MAKE_DIRECTORY ${out})
  foreach(file IN LISTS arg_MESSAGES arg_SERVICES)
    set(outputs ${out}/${file}.pb.cc ${out}/${file}.pb.h)
    set(flags --cpp_out=${out})
    if(file IN_LIST arg_SERVICES)
      list(APPEND outputs ${out}/${file}.grpc.pb.cc ${out}/${file}.grpc.pb.h)
      list(APPEND flags --grpc_out=${out} --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN})
    endif()
    add_custom_command(OUTPUT ${outputs}
      COMMAND protobuf::protoc -I ${arg_ROOT} ${flags} ${arg_ROOT}/${file}.proto
      DEPENDS ${arg_ROOT}/${file}.proto)
    list(APPEND sources ${outputs})
  endforeach()
  add_custom_target(${name}_code DEPENDS ${sources})
  add_dependencies(generated_code ${name}_code)

  add_library(${name} STATIC ${sources})
  add_dependencies(${name} ${name}_code)
  set_target_properties(${name} PROPERTIES UNITY_BUILD OFF EXPORT_COMPILE_COMMANDS OFF)
  target_compile_options(${name} PRIVATE -O1)
  target_include_directories(${name} SYSTEM PUBLIC $<BUILD_INTERFACE:${out}>)
  target_link_libraries(${name} PUBLIC protobuf::libprotobuf ${arg_LINKS})
endfunction()
add_custom_target(generated_code)
