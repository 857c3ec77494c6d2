#!/usr/bin/env bash
# Usage: dist.sh VERSION FOLDER ARCH...
# Writes a tarball and a .deb for each architecture, and their checksums. One
# commit and one Go give the same bytes. It needs GNU tar and dpkg-deb.
set -euo pipefail
umask 022
version=$1
if [[ ! $version =~ ^v[0-9]+\.[0-9]+\.[0-9]+([-+][0-9A-Za-z.+-]+)?$ ]]; then
  echo "\"$version\" is not a version; outside a git clone, give one: make dist VERSION=v1.2.3" >&2
  exit 1
fi
mkdir -p "$2"
out=$(cd "$2" && pwd)
cd "$(dirname "$0")/../.."
here=contrib/packaging
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
export CGO_ENABLED=0 GOOS=linux

# For dpkg a hyphen starts a revision, and it is a tilde that sorts before the release.
deb_version=$(sed 's/^v//; s/-/~/; s/-/./g' <<<"$version")

tarball() {
  local name=hayagane-${version#v}-linux-$GOARCH
  $here/install.sh "$work/hayagane" /usr/local "$work/tar"
  mv "$work/tar/usr/local" "$work/$name"
  tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner --mtime="@$SOURCE_DATE_EPOCH" -cf - "$name" |
    gzip -n >"$out/$name.tar.gz"
}

deb() {
  local root=$work/deb-$GOARCH
  $here/install.sh "$work/hayagane" /usr "$root"
  # Debian 12's tools look for a package's units under /lib alone.
  mkdir "$root/lib" "$root/DEBIAN"
  mv "$root/usr/lib/systemd" "$root/lib"
  install -m 644 $here/deb/copyright "$root/usr/share/doc/hayagane"
  install -m 755 $here/deb/{postinst,prerm,postrm} "$root/DEBIAN"
  (cd "$root" && find lib usr -type f -print0 | LC_ALL=C sort -z | xargs -0 md5sum >DEBIAN/md5sums)
  cat - $here/deb/control >"$root/DEBIAN/control" <<FIELDS
Package: hayagane
Version: $deb_version
Architecture: $GOARCH
Maintainer: ${MAINTAINER:-Hayagane <hayagane@example.invalid>}
Installed-Size: $(du -sk --apparent-size "$root" | cut -f 1)
FIELDS
  dpkg-deb --root-owner-group -Zgzip -z6 --build "$root" "$out/hayagane_${deb_version}_$GOARCH.deb" >/dev/null
}

rm -f "$out"/hayagane-*.tar.gz "$out"/hayagane_*.deb
for GOARCH in "${@:3}"; do
  export GOARCH
  go build -trimpath -ldflags "-s -w -X main.release=$version" -o "$work/hayagane" ./gateway/cmd/hayagane
  tarball
  deb
done
cd "$out"
sha256sum hayagane-*.tar.gz hayagane_*.deb | tee SHA256SUMS
