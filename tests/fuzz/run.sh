#!/usr/bin/env bash
# Builds the fuzzer and runs each of its targets. usage: run.sh [SECONDS_EACH]
# Only the readers of outside data are compiled again, with Clang and its sanitizers. The rest comes
# from the ordinary build. The corpora and any finding stay in build/fuzz.
set -euo pipefail
cd "$(dirname "$0")/../.."
seconds=${1:-5}
out=build/fuzz
mkdir -p "$out"

# Eigen must allocate as it does in the ordinary build, which frees some of what these allocate.
flags=(-std=c++20 -O1 -g1 -I. -isystem build/generated -isystem /usr/include/eigen3
  -DEIGEN_DONT_PARALLELIZE -DEIGEN_MALLOC_ALREADY_ALIGNED=1 -DFMT_SHARED
  '-fsanitize=fuzzer-no-link,address,signed-integer-overflow,float-cast-overflow,bounds'
  -fno-sanitize-recover=all)

# compile NAME SOURCE...
compile() {
  printf '#include "%s"\n' "${@:2}" >"$out/$1.cc"
  ccache clang++-16 "${flags[@]}" -c "$out/$1.cc" -o "$out/$1.o"
}

compile files common/files/{cells,column_names,dialects,line_reader,spelling,stamps,table_reader}.cc \
  common/files/{trajectory,yaml_file}.cc common/sensors/mask.cc \
  services/ingest/calibration/*.cc services/ingest/live/{image_waiter,intake,sequencer}.cc \
  services/ingest/sources/{fix_table,grey_png,gyroflow_log,image_file,imu_table,jpeg_repair,raw_pixels}.cc &
compile priors tests/fuzz/fuzz.cc common/wire/{prior_file,sensors}.cc \
  services/estimator/api/prior_import.cc services/estimator/sensors/{,*/}saved.cc
wait $!

mapfile -t libraries < <(find build/{common,proto,services} -name 'lib*.a')
# The linker keeps the first definition of each function, which is the instrumented one.
clang++-16 -fsanitize=fuzzer,address,undefined "$out"/{files,priors}.o -o "$out/fuzz" \
  -Wl,--allow-multiple-definition,--start-group "${libraries[@]}" -Wl,--end-group \
  -l{ceres,glog,fmt,spdlog,yaml-cpp,GeographicLib,deflate,spng,turbojpeg,zmq,protobuf,grpc++,grpc,gpr} \
  -l{absl_synchronization,absl_throw_delegate,crypto,cpp-httplib,prometheus-cpp-core}

rm -rf "$out/flight"
build/bin/otolith simulate --out "$out/flight" --set=simulator.{duration_s=0.5,width=160,height=120,ins=true} >/dev/null
mav0=$out/flight/mav0

# fuzz TARGET SEED_FILE...
fuzz() {
  mkdir -p "$out/$1"
  (($# == 1)) || cp "${@:2}" "$out/$1"
  if ! OTOLITH_FUZZ=$1 "$out/fuzz" "$out/$1" -seed=1 -max_total_time="$seconds" -timeout=20 \
    -artifact_prefix="$out/$1-" >"$out/$1.log" 2>&1; then
    tail -n 60 "$out/$1.log"
    exit 1
  fi
  echo "$1: $(tail -n 1 "$out/$1.log")"
}

fuzz table "$mav0/ins0/data.csv"
fuzz imu tests/fixtures/headers/imu_*
fuzz gyroflow tests/fixtures/action_camera.gcsv
fuzz gnss tests/fixtures/headers/gnss_*
fuzz trajectory "$mav0/state_groundtruth_estimate0/data.csv"
fuzz calibration tests/fixtures/formats/* "$mav0/cam0/sensor.yaml"
fuzz image "$mav0"/cam0/data/*
fuzz input
fuzz prior tests/fixtures/*.pb
echo "9 passed, 0 failed"
