#!/usr/bin/env bash
# Usage: install.sh PROGRAM PREFIX [DESTDIR]
# Lays out the program and all that goes with it, for `make install` and the packages alike.
set -euo pipefail
umask 022
program=$1 prefix=$2 to=${3:-}$2
here=$(dirname "$0")
top=$here/../..

# put FOLDER FILE... copies files, and put_as NAME FILE one file under another name.
put() { mkdir -p "$to/$1" && install -m 644 "${@:2}" "$to/$1"; }
put_as() { mkdir -p "$to/${1%/*}" && install -m 644 "$2" "$to/$1"; }

# By renaming, so that a running gateway never starts a plugin from half a file.
mkdir -p "$to/bin"
install -m 755 "$program" "$to/bin/.hayagane.new"
mv -f "$to/bin/.hayagane.new" "$to/bin/hayagane"

put_as share/bash-completion/completions/hayagane "$here/completion/hayagane.bash"
put share/fish/vendor_completions.d "$here/completion/hayagane.fish"
if [[ $prefix == /usr ]]; then # Debian's zsh looks for a package's files here.
  put_as share/zsh/vendor-completions/_hayagane "$here/completion/hayagane.zsh"
else
  put_as share/zsh/site-functions/_hayagane "$here/completion/hayagane.zsh"
fi

mkdir -p "$to/lib/systemd/system/hayagane-.service.d"
for unit in "$here"/systemd/*.service "$here"/systemd/*.d/*; do
  text=$(<"$unit")
  text=${text//\/usr\/bin\/hayagane/"$prefix/bin/hayagane"}
  printf '%s\n' "${text//\/usr\/share\//"$prefix/share/"}" >"$to/lib/systemd/system/${unit#"$here"/systemd/}"
done
put_as lib/sysusers.d/hayagane.conf "$here/systemd/sysusers.conf"
put_as lib/tmpfiles.d/hayagane.conf "$here/systemd/tmpfiles.conf"

put share/hayagane/examples "$here"/examples/*
put share/hayagane/configs "$top"/configs/*.{yaml,csv,geojson}
put share/hayagane/configs/field "$top"/configs/field/*.yaml
put share/hayagane/configs/schema "$top"/configs/schema/*.json
put share/hayagane/configs/schema/plugins "$top"/configs/schema/plugins/*.json

put share/doc/hayagane "$top"/docs/*
"$here/licences.sh" >"$to/share/doc/hayagane/third-party-licences.txt"
