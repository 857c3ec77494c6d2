#compdef hayagane
# The program itself knows its commands. Where it offers nothing, files are offered.
local -a offers
offers=(${(f)"$(${(Q)~words[1]} complete -- "${(@Q)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)"})
if (( $#offers )); then
  offers=("${(@)${(@)offers//:/\\:}/$'\t'/:}")
  _describe hayagane offers
else
  compset -P '--*='
  _files
fi
