#!/bin/bash
# Usage: scripts/cpp.sh format|check|tidy
# Runs clang-format or clang-tidy over native/.
set -euo pipefail
cd "$(dirname "$0")/.."

sources() { find native \( -name '*.cc' -o -name '*.h' \) -print0; }

case ${1-} in
  format) sources | xargs -0 clang-format -i ;;
  check) sources | xargs -0 clang-format --dry-run --Werror ;;
  tidy)
    node --input-type=module -e "await (await import('./scripts/cmake.mjs')).configure('none')"
    find native -name '*.cc' -not -path 'native/prebuild/*' -print0 | xargs -0 -n 1 -P "$(nproc)" clang-tidy --quiet -p build-cmake/none
    ;;
  *) echo "Usage: $0 format|check|tidy" >&2 && exit 2 ;;
esac
