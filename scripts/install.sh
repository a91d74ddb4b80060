#!/bin/sh
# Installs, upgrades or removes agent-watcher. See: sh install.sh --help
#
# It is all one { block }, which a shell reads to its end before it runs any of it. So a download
# that is cut short does nothing.
{
set -eu

# The release build writes the address of its releases here.
default_url=''

usage() {
  cat <<'END'
Installs or upgrades agent-watcher, writes a starter config, and starts it as a service.

  --version X.Y.Z   That release, not the latest
  --prefix DIR      Install into DIR/bin (default: ~/.local)
  --no-start        Install the service for the next login, but do not start it now
  --no-service      Leave the service alone
  --uninstall       Remove the program, its service and its hooks; keep config and data

Options follow `sh -s --` when this script is piped.
AGENT_WATCHER_RELEASE_URL is the address of the releases.
END
}

say() { printf '%s\n' "$@" >&2; }
has() { command -v "$1" >/dev/null 2>&1; }

# stop STATUS CAUSE WAY_FORWARD
stop() {
  say "install.sh: $2" "  $3"
  exit "$1"
}

parse_options() {
  version='' prefix='' service=start action=install
  while [ $# -gt 0 ]; do
    case $1 in
      --version=?*) version=${1#*=} ;;
      --prefix=?*) prefix=${1#*=} ;;
      --version | --prefix)
        case ${2:-} in '' | -*) stop 2 "$1 needs a value" "See --help." ;; esac
        if [ "$1" = --version ]; then version=$2; else prefix=$2; fi
        shift
        ;;
      --no-start) [ "$service" = none ] || service=no-start ;;
      --no-service) service=none ;;
      --uninstall) action=uninstall ;;
      -h | --help) usage && exit 0 ;;
      *) stop 2 "there is no option $1" "See --help." ;;
    esac
    shift
  done
  case $version in
    latest) version='' ;;
    *[!0-9A-Za-z.+-]*) stop 2 "\"$version\" is not a version" "Write it like 1.2.3." ;;
  esac
  version=${version#v}
}

locate_program() {
  [ -n "${HOME:-}" ] || stop 2 "HOME is not set" "Set it to your home folder."
  case $prefix in
    '') prefix=$HOME/.local ;;
    /*) ;;
    \~ | \~/*) prefix=$HOME${prefix#?} ;; # No shell expands the ~ in --prefix=~/x.
    *) prefix=$PWD/$prefix ;;
  esac
  bin=${prefix%/}/bin
  program=$bin/agent-watcher
}

find_target() {
  arch=$(uname -m)
  case $(uname -s) in
    Linux)
      system=unknown-linux-gnu
      if ldd --version 2>&1 | grep -qi musl; then
        stop 1 "this system uses musl, and the binaries need glibc" \
          "Install your system's own Deno, and run it from a checkout: deno task start"
      fi
      ;;
    Darwin)
      system=apple-darwin
      # Under Rosetta, uname calls Apple silicon x86_64.
      if [ "$(sysctl -n sysctl.proc_translated 2>/dev/null)" = 1 ]; then arch=arm64; fi
      ;;
    *) stop 1 "there is no binary for $(uname -s)" "It runs on Linux, macOS and WSL 2." ;;
  esac
  case $arch in
    x86_64 | amd64) target=x86_64-$system ;;
    aarch64 | arm64) target=aarch64-$system ;;
    *) stop 1 "there is no binary for $arch" "It runs on x86_64 and aarch64." ;;
  esac
}

find_release() {
  url=${AGENT_WATCHER_RELEASE_URL:-$default_url}
  [ -n "$url" ] || stop 2 "this copy does not know where the releases are" \
    "Use the install.sh of a release, or set AGENT_WATCHER_RELEASE_URL."
  release=${url%/}/latest/download
  [ -z "$version" ] || release=${url%/}/download/v$version
}

# Into $staging, under the same name.
download() {
  if has curl; then
    curl -fsSL --retry 2 --connect-timeout 20 --speed-time 60 -o "$staging/$1" --url "$release/$1"
  elif has wget; then
    wget -q -t 3 -T 60 -O "$staging/$1" -- "$release/$1"
  else
    stop 1 "found neither curl nor wget" "Install one of them."
  fi || stop 1 "cannot download $release/$1" "Check the address and the version. $unchanged"
}

verify() {
  if has sha256sum; then
    actual=$(sha256sum <"$staging/$1")
  elif has shasum; then
    actual=$(shasum -a 256 <"$staging/$1")
  else
    stop 1 "found neither sha256sum nor shasum" "Install one of them. $unchanged"
  fi
  expected=$(tr -d '*\r' <"$staging/SHA256SUMS" | awk -v name="$1" '$2 == name { print $1 }')
  [ -n "$expected" ] || stop 1 "SHA256SUMS has no checksum for $1" "$unchanged"
  [ "${actual%% *}" = "$expected" ] ||
    stop 1 "the checksum of $1 is wrong" "Try again. $unchanged"
}

fetch_program() {
  unchanged="Nothing was changed."
  asset=agent-watcher-$target
  [ ! -d "$program" ] || stop 1 "$program is a folder" "Move it away, or give another --prefix."
  # Beside its place, so that the last step is one rename; /tmp may also forbid running it.
  { mkdir -p "$bin" && staging=$(mktemp -d "$bin/.agent-watcher.XXXXXX"); } ||
    stop 1 "cannot write to $bin" "Give another --prefix."
  trap 'rm -rf "$staging"' EXIT
  trap 'exit 1' HUP INT TERM

  say "Downloading $release/$asset"
  download SHA256SUMS
  download "$asset"
  verify "$asset"
  chmod 755 "$staging/$asset"
  installed=$("$staging/$asset" --version) ||
    stop 1 "the new binary does not run on this machine" "$unchanged"
  [ "$installed" = "agent-watcher ${version:-${installed#* }}" ] ||
    stop 1 "the download calls itself \"$installed\"" "$unchanged"
  mv -f "$staging/$asset" "$program"
  say "Installed $installed as $program"
}

mention_path() {
  case :$PATH: in
    *:"$bin":* | *:"$bin"/:*)
      first=$(command -v agent-watcher) || return 0
      cmp -s "$first" "$program" || say "Note: $first comes first on your PATH, and hides it."
      ;;
    *) say "$bin is not on your PATH. Add this to your shell's profile:" \
      "  export PATH=\"$bin:\$PATH\"" ;;
  esac
}

set_up() {
  "$program" init || stop 1 "the program is installed, but init failed" "Then run: $program init"
  case $service in
    start) "$program" service install ;;
    no-start) "$program" service install --no-start ;;
  esac || stop 1 "the program is installed, but its service is not running" \
    "Fix that and run \`$program service install\`, or do without it: --no-service"
}

install() {
  find_target
  find_release
  fetch_program
  mention_path
  set_up
}

uninstall() {
  if [ ! -e "$program" ]; then
    say "There is no $program. If it is elsewhere, give its --prefix."
    return
  fi
  if [ "$service" != none ]; then
    "$program" service uninstall ||
      stop 1 "the service could not be removed" "To remove the program anyway, add --no-service."
  fi
  # A hook that names a missing program would show an error in every session.
  "$program" disconnect || say "Some hooks are left: remove them from that agent's settings."
  rm -f "$program"
  say "Removed $program. Your config, pings and journal are kept."
}

parse_options "$@"
locate_program
# Piped, this script is stdin, which is not for the programs that it runs.
case $action in
  install) install ;;
  uninstall) uninstall ;;
esac </dev/null
}
