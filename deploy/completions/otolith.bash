# shellcheck shell=bash
# Each program completes its own arguments. Where it offers nothing, bash completes a file's name.
_otolith() {
  mapfile -t COMPREPLY < <("$1" --complete "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null | cut -f 1)
  if [[ ${COMPREPLY[0]-} == *= ]]; then compopt -o nospace; fi
}
complete -o default -F _otolith otolith otolith-{ingest,tracker,estimator,mapper,check}
