# The program itself knows its commands. Where it offers nothing, files are offered.
function __hayagane_offers
    set -l words (commandline -opc)
    set -l current (commandline -ct)
    set -l offers ($words[1] complete -- $words[2..] "$current" 2>/dev/null)
    if set -q offers[1]
        printf '%s\n' $offers
    else
        __fish_complete_path "$current"
    end
end
complete -c hayagane -f -a '(__hayagane_offers)'
