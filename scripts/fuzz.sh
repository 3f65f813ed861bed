#!/bin/bash
# Usage: scripts/fuzz.sh [SECONDS]
# Runs libFuzzer on the engine's operations. It needs clang and its runtime (libclang-rt-dev).
set -euo pipefail
cd "$(dirname "$0")/.."

folder=build-cmake/fuzz
CXX=clang++ cmake -S native -B $folder -DCMAKE_BUILD_TYPE=Release -DSANITIZE=address -DFUZZ=ON
cmake --build $folder --target fuzz_test --parallel "$(nproc)"
mkdir -p $folder/corpus
$folder/fuzz_test -max_total_time="${1:-300}" -rss_limit_mb=4096 -max_len=1000 -len_control=0 -artifact_prefix=$folder/ $folder/corpus
