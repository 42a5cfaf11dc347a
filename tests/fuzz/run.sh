#!/usr/bin/env bash
# tests/fuzz/run.sh [SECONDS [TARGET...]]: builds the libFuzzer targets run_file, expression and csv
# under ASan and UBSan, and runs each for SECONDS (600). Corpora and findings go to build/fuzz/.
set -euo pipefail
# shellcheck source=runs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../../runs/setup.sh"
install_packages clang libclang-rt-dev libboost-program-options-dev make

seconds=${1:-600}
targets=("${@:2}")
if ((${#targets[@]} == 0)); then targets=(run_file expression csv); fi
here=$root/tests/fuzz
out=$build/fuzz
mkdir -p "$out"
make -s -C "$root" -f "$here/fuzzers.mk" -j "${JOBS:-$cores}" out="$out" "${targets[@]/#/$out/}"

for target in "${targets[@]}"; do
  mkdir -p "$out/corpus/$target"
  "$out/$target" -max_total_time="$seconds" -max_len=2048 -timeout=120 -rss_limit_mb=3072 \
    -dict="$here/words.dict" -artifact_prefix="$out/$target-" -print_final_stats=1 -print_funcs=0 \
    "$out/corpus/$target" "$here/seeds/$target"
done
