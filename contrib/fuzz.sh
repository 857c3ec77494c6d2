#!/usr/bin/env bash
# Usage: fuzz.sh TIME [PATTERN]
# Fuzzes each target whose "package name" matches PATTERN, one to a core or JOBS at once,
# and prints a line for each. Go saves an input that fails under testdata/, where it becomes a test.
set -euo pipefail
cd "$(dirname "$0")/.."

fuzz() {
  local log
  if log=$(go test "$2" -run '^$' -fuzz "^$3\$" -fuzztime "$1" -fuzzminimizetime 5s -parallel 1 2>&1); then
    echo "ok   $2 $3 $(grep -o 'execs: [0-9]*' <<<"$log" | tail -n 1)"
  else
    printf 'FAIL %s %s\n%s\n' "$2" "$3" "$(tail -n 40 <<<"$log")"
    return 1
  fi
}
export -f fuzz

grep -ro --include '*_test.go' '^func Fuzz[A-Za-z0-9_]*' . |
  sed -E 's|/[^/]*:func | |' | sort | grep -E "${2:-.}" |
  xargs -L 1 -P "${JOBS:-$(getconf _NPROCESSORS_ONLN)}" bash -c 'fuzz "$@"' fuzz "$1"
