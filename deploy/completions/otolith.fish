# Each program completes its own arguments, beside the names of files.
function __otolith_complete
    set -l words (commandline --tokenize --current-process --cut-at-cursor)
    set -l last (commandline --current-token --cut-at-cursor)
    $words[1] --complete $words[2..] "$last" 2>/dev/null
end
complete --command (basename (status filename) .fish) --arguments '(__otolith_complete)'
