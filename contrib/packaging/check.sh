#!/usr/bin/env bash
# Builds the packages from a fresh clone, installs each way into a folder of its
# own, and has every installed program deliver an alert. Nothing outside that
# folder is touched. It needs root, for dpkg to set owners there.
set -euo pipefail
repository=$(cd "$(dirname "$0")/../.." && pwd)
as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }
fail() { echo "FAILED: $*" >&2 && exit 1; }
step() { echo "-- $1 (at $SECONDS s)"; }
work=$(mktemp -d)
trap 'jobs -p | xargs -r kill; wait; as_root rm -rf "$work"' EXIT
cd "$work"

# main_job PROGRAM does as the README says, in a new folder, with a webhook for a phone.
main_job() {
  local hayagane=$1 gateway receiver
  cd "$(mktemp -d -p "$work")"
  [[ $("$hayagane" --version) == "$version" ]] || fail "$hayagane is not $version"
  python3 "$work/clone/contrib/packaging/receiver.py" >received &
  receiver=$!
  await "the receiver" test -s received
  "$hayagane" init >/dev/null
  printf 'listen: 127.0.0.1:0\nchannels: {hook: {plugin: webhook, config: {url: "%s"}}}\n' "$(head -1 received)" >hayagane.yaml
  "$hayagane" check
  "$hayagane" serve >/dev/null 2>log &
  gateway=$!
  await "the gateway" grep -q 'listening: url=' log
  timeout 60 "$hayagane" send --url "$(sed -n 's/.*listening: url=//p' log)" --to hook:warden "The river is rising." >/dev/null
  grep -q '"text":"The river is rising."' received || fail "the alert did not arrive"
  kill "$gateway" "$receiver"
  wait "$gateway" || fail "the gateway did not stop cleanly"
  wait "$receiver" || true
  cd "$work"
}

await() {
  for _ in {1..600}; do "${@:2}" && return; sleep 0.1; done
  fail "gave up waiting for $1"
}

step "A clone"
git clone -q --depth 1 "file://$repository" clone
make -s -C clone install PREFIX="$work/prefix"
version=$(clone/bin/hayagane --version)
[[ $version == *$(git -C clone rev-parse --short=12 HEAD) || $version == "$(git -C clone describe --tags)" ]] || fail "$version names neither the commit nor a tag"
grep -q "^ExecStart=$work/prefix/bin/hayagane serve" prefix/lib/systemd/system/hayagane-gateway.service || fail "the unit ignores PREFIX"
main_job "$work/prefix/bin/hayagane"

step "make dist"
make -s -C clone dist
(cd clone/dist && sha256sum --quiet --check SHA256SUMS)
native=$(go env GOARCH)
for arch in amd64 arm64; do
  dpkg --compare-versions "$(dpkg-deb --field clone/dist/*_"$arch".deb Version)" gt 0
  mkdir "$arch"
  dpkg-deb --extract clone/dist/*_"$arch".deb "$arch"
  tar -xzf clone/dist/*-"$arch".tar.gz --strip-components 1 -C "$arch"
  cmp "$arch/bin/hayagane" "$arch/usr/bin/hayagane"
  built=$(go version -m "$arch/bin/hayagane")
  [[ $built == *GOARCH=$arch* && $built == *CGO_ENABLED=0* ]] || fail "the $arch package holds another build"
  # The program's own list of its modules is the measure.
  while read -r _ module release _; do
    for prefix in "$arch" "$arch/usr"; do
      grep -qiE "^======== ${module}@${release/+/.}: (licen|copying)" "$prefix/share/doc/hayagane/third-party-licences.txt" || fail "$module has no licence in $prefix"
    done
  done < <(grep -P '^\tdep\t' <<<"$built")
done

step "The tarball"
main_job "$work/$native/bin/hayagane"

step "The .deb"
root=$work/root
mkdir -p "$root"/{etc,var/lib/dpkg}
dpkg_here() { as_root dpkg --root "$root" --log "$work/dpkg.log" --force-script-chrootless --force-depends "$@" >dpkg.out 2>&1 || fail "$(<dpkg.out)"; }
dpkg_here --install clone/dist/*_"$native".deb
main_job "$root/usr/bin/hayagane"

step "The units"
# They are judged in that root, with systemd's own units beside them.
as_root cp -a /lib/systemd/system/. "$root/lib/systemd/system"
as_root install -D /bin/sh "$root/bin/sh"
as_root install -D /bin/true "$root/sbin/modprobe"
for role in gateway $("$root/usr/bin/hayagane" complete -- field '' | cut -f 1); do
  unit=hayagane-$role.service
  complaints=$(systemd-analyze verify --root "$root" --man=no --recursive-errors=no "$unit" 2>&1) || fail "$complaints"
  [[ -z $complaints ]] || fail "$complaints"
  systemd-analyze security --root "$root" --offline=yes --threshold=20 "$unit" | tail -1
  [[ $(stat -c '%a %u %g' "$root/var/lib/hayagane/$role") == "3770 0 $(grep "^hayagane-$role:" "$root/etc/group" | cut -d : -f 3)" ]] ||
    fail "$role has no folder of its own"
done

step "Upgrading and purging"
as_root touch "$root/var/lib/hayagane/gateway/hayagane.yaml"
dpkg_here --install clone/dist/*_"$native".deb
dpkg_here --purge hayagane
[[ ! -e $root/usr/bin/hayagane ]] || fail "purging left the program"
as_root test -e "$root/var/lib/hayagane/gateway/hayagane.yaml" || fail "the config was lost"
step "Done"
