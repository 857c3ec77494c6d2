# shellcheck shell=bash
# The program itself knows its commands. Where it offers nothing, files are offered.
_hayagane() {
  local line=${COMP_LINE:0:COMP_POINT} words value
  # Not COMP_WORDS, which is also split at : and =.
  read -ra words <<<"$line"
  [[ $line == *[[:space:]] ]] && words+=("")
  COMPREPLY=()
  while IFS=$'\t' read -r value _; do
    COMPREPLY+=("${value#--*=}")
  done < <("${1/#\~/$HOME}" complete -- "${words[@]:1}" 2>/dev/null)
}
complete -o default -F _hayagane hayagane
