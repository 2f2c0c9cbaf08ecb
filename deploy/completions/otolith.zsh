#compdef otolith otolith-ingest otolith-tracker otolith-estimator otolith-mapper otolith-check
# Each program completes its own arguments. Where it offers nothing, zsh completes a file's name.
local -a offers
offers=(${(f)"$($words[1] --complete "${(@)words[2,CURRENT]}" 2>/dev/null)"})
if [[ $offers[1] == *=$'\t' ]]; then
  compadd -S '' -- ${offers%$'\t'}
elif (($#offers)); then
  offers=(${offers/$'\t'/:})
  _describe argument offers
else
  _files
fi
