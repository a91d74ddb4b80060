# shellcheck shell=sh
# Written by agent-watcher. A hook's entry sources this around a tool call, with the full hook's
# command line as its arguments. Where the full hook has left a permit for the session and its terms
# still hold, the event only needs recording, and is put aside for later. In any doubt, and on any
# fault, the full hook gets it.

# The head ends where the tool's input begins, which may be long and may have keys of any name.
find_head() {
  case $payload in '{"session_id":"'*'"tool_input":'*) ;; *) return 1 ;; esac
  head=${payload%%\"tool_input\":*}
}

has() {
  case $head in *"$1"*) ;; *) return 1 ;; esac
}

names_one_of() {
  [ "$1" = any ] && return
  for tool in $1; do has "\"tool_name\":\"$tool\"" && return; done
  return 1
}

find_permit() {
  session=${head#*:\"}
  session=${session%%\"*}
  case $session in '' | *[!A-Za-z0-9-]*) return 1 ;; esac
  permit=${0%/*}/$session.main
  if has '"agent_id":'; then permit=${0%/*}/$session.subagents; fi
}

covers_event() {
  names_one_of "$never" && return 1
  case $head in
    *'"hook_event_name":"PreToolUse"'*) names_one_of "$before" ;;
    *'"hook_event_name":"PostToolUse"'*) names_one_of "$after" ;;
    *'"hook_event_name":"PostToolUseFailure"'*)
      case $payload in *'"is_interrupt":true'*) return 1 ;; esac
      names_one_of "$after"
      ;;
    *) return 1 ;;
  esac
}

# Reads the terms, as shortcut.ts writes them. Times are compared through files, with no program run.
# shellcheck disable=SC3013 # Every sh of Linux and macOS has -nt.
terms_hold() {
  for term in version entry cwd log before after never spool facts; do
    IFS= read -r "${term?}" || return
  done
  [ "$version" = 1 ] && [ "$entry" = "${1% --timeout *}" ] || return
  has "$cwd" && [ -e "$log" ] && covers_event || return
  true >"$permit/now" && [ "$permit/until" -nt "$permit/now" ] || return
  # The clock was set back.
  [ "$permit/terms" -nt "$permit/now" ] && return 1
  while IFS= read -r term; do
    case $term in
      'unchanged '*) [ "$permit/terms" -nt "${term#* }" ] || return ;;
      'absent '*) [ ! -e "${term#* }" ] || return ;;
      end) return 0 ;;
    esac
  done
  return 1
}

# A subshell would cost a sixth more. Bash matches bytes many times faster than characters.
# shellcheck disable=SC3043 # Every sh of Linux and macOS has local.
put_aside() {
  local LC_ALL=C head tool session permit term version entry cwd log before after never spool facts
  shift
  [ "${#payload}" -le 262144 ] && find_head && find_permit && [ -r "$permit/terms" ] || return
  terms_hold "$*" <"$permit/terms" && [ -w "$spool" ] && [ ! -e "$spool/$session.$$" ] || return
  umask 077
  printf '%s\n%s\n' "$facts" "$payload" >"$spool/$session.$$"
}

# shellcheck disable=SC2317 # Some shells need a temporary file for a here-document, and go on without.
main() {
  # A variable of the client's with this name must not carry the payload into an environment.
  unset payload
  payload=$(LC_ALL=C cat) || return
  put_aside "$@" 2>/dev/null && exit 0
  # With exec, the client's signals reach the full hook.
  { exec "$@"; } <<PAYLOAD
$payload
PAYLOAD
  printf '%s\n' "$payload" | "$@"
  exit
}

main "$@"
