// Each script asks `tx __complete WORD…` for lines of a candidate, a tab and a description, and falls back to
// file names when there are none. So a script that is installed once stays right as tx changes.

export const SCRIPTS: Record<string, string> = {
  bash: `# Add to ~/.bashrc: eval "$(tx completion bash)"
_tx() {
  local line=\${COMP_LINE:0:COMP_POINT} words candidate
  read -ra words <<< "$line"
  [[ $line == *' ' ]] && words+=('')
  # bash replaces only what follows the last colon.
  local last=\${words[\${#words[@]}-1]} before=
  [[ $last == *:* && $COMP_WORDBREAKS == *:* ]] && before=\${last%:*}:
  COMPREPLY=()
  while IFS=$'\\t' read -r candidate _; do
    COMPREPLY+=("$(printf %q "\${candidate#"$before"}")")
  done < <(tx __complete "\${words[@]:1}" 2> /dev/null)
}
complete -o default -F _tx tx
`,
  zsh: `#compdef tx
# Add to ~/.zshrc, after compinit: eval "$(tx completion zsh)"
_tx() {
  local -a found
  local candidate description
  while IFS=$'\\t' read -r candidate description; do
    found+=("\${candidate//:/\\\\:}\${description:+:$description}")
  done < <(tx __complete "\${(@)words[2,CURRENT]}" 2> /dev/null)
  if (( $#found )); then _describe tx found; else _files; fi
}
if [[ $funcstack[1] == _tx ]]; then _tx; else compdef _tx tx; fi
`,
  fish: `# Save as ~/.config/fish/completions/tx.fish
function __tx_complete
  set -l last (commandline -ct)
  set -l words (commandline -opc)
  set -l found (tx __complete $words[2..] "$last" 2> /dev/null)
  if set -q found[1]; printf '%s\\n' $found; else; __fish_complete_path "$last"; end
end
complete -c tx -f -a '(__tx_complete)'
`,
};
