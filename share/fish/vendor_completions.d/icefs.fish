# Completion of icefs for fish. It asks icefs, so it suits every version.

function __icefs_complete
    set -l words (commandline -opc)
    set -l current (commandline -ct)
    set -l program (string replace -r '^~' $HOME -- $words[1])
    set -l lines ($program __complete -- $words[2..] "$current" 2>/dev/null)
    switch "$lines[1]"
        case files folders
            # A command that does not exist gets fish's own completion of paths.
            set -l paths (complete -C "__icefs_paths $current")
            test $lines[1] = files; or set paths (string match -- '*/' $paths)
            string join \n -- $paths
        case 'command *'
            set -l first (math (string split ' ' $lines[1])[2] + 1)
            complete -C (string join ' ' -- (string escape -- $words[$first..]) "$current")
        case words
            string join \n -- $lines[2..]
    end
end

complete -c icefs -f -a '(__icefs_complete)'
