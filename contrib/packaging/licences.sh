#!/usr/bin/env bash
# Prints the licences and notices of all that is linked into the program, for
# $GOOS and $GOARCH. It fails if a module has none.
set -euo pipefail
shopt -s nullglob nocaseglob
cd "$(dirname "$0")/../.."
export CGO_ENABLED=0 LC_ALL=C

# show TITLE FOLDER prints the folder's notices, and fails if it has none.
show() {
  local file found=1
  for file in "$2"/{licen[cs]e*,licen[cs]es/*,copying*,notice*,patents*,authors*}; do
    [[ -f $file && $file != *.go ]] || continue
    printf '\n======== %s: %s\n\n' "$1" "${file#"$2"/}"
    cat "$file"
    [[ ${file#"$2"/} == [LlCc]* ]] && found=0
  done
  return $found
}

linked() { go list -deps -f "{{with .Module}}{{if not .Main}}$1{{end}}{{end}}" ./gateway/cmd/hayagane | sort -u; }
modules=$(linked '{{.Path}}@{{.Version}} {{.Dir}}')
packages=$(linked '{{if ne $.Dir .Dir}}{{$.ImportPath}} {{$.Dir}}{{end}}')

cat <<TEXT
Hayagane is built with Go's standard library and the modules below, unmodified.
\`go mod download MODULE@VERSION\` fetches the source of each, including those
under the Mozilla Public License.

$(cut -d ' ' -f 1 <<<"$modules")
TEXT

# Some distributions move Go's licence. The Go project's modules carry the same one.
show Go "$(go env GOROOT)" || show Go "$(go list -m -f '{{.Dir}}' golang.org/x/sys)"
while read -r module folder; do
  show "$module" "$folder" || { echo "$module has no licence file, so it cannot be shipped" >&2 && exit 1; }
done <<<"$modules"
# A module may hold code from elsewhere, under its own terms.
while read -r package folder; do
  show "$package" "$folder" || true
done <<<"$packages"
