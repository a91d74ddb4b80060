# shellcheck shell=sh
# Sourced with $root set. Sets $deno, and the environment that every Deno call needs.
# Agents run this on each tool call, so the usual way through starts no process.
: "${root:?}"

find_deno() {
  for deno in "$root"/node_modules/@deno/*/deno "$root"/../@deno/*/deno; do
    [ -x "$deno" ] || continue
    # A cache beside the package serves hooks and services too, whatever their HOME.
    if [ -z "${DENO_DIR:-}" ] && [ -w "$root" ]; then
      export DENO_DIR="$root/.cache/deno"
    fi
    return 0
  done
  deno=$(command -v deno) && return 0
  deno="${HOME:-}/.deno/bin/deno"
  [ -x "$deno" ]
}

# Without this, Deno would take the npm wrapper for the project.
export DENO_NO_PACKAGE_JSON=1 DENO_NO_UPDATE_CHECK=1 DENO_NO_PROMPT=1

if ! find_deno; then
  echo "agent-watcher: installing Deno with npm, once" >&2
  (cd "$root" && npm install --no-package-lock --no-audit --no-fund --ignore-scripts) </dev/null >&2
  if ! find_deno; then
    echo "agent-watcher: found no Deno. Install Deno 2.9 or later, or run npm install in $root" >&2
    exit 1
  fi
fi
