# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Completion for xscalectl.  Commands and options come from its own help.

_xscalectl_commands() {
	"$1" help 2>/dev/null | sed -n 's/^  \([a-z-]*\) .*/\1/p'
}

_xscalectl_options() {
	"$1" help "$2" 2>/dev/null | sed -n 's/^  \(-[a-z], \)\{0,1\}\(--[a-z-]*\).*/\2/p'
	echo --help
}

_xscalectl_arrays() {
	local dir uuid

	for dir in /sys/block/dm-*/dm; do
		read -r uuid 2>/dev/null <"$dir/uuid" || continue
		[[ $uuid != XSCALE-* ]] || cat "$dir/name"
	done
}

# Offers the lines of standard input.  Unlike "compgen -W", it expands nothing.
_xscalectl_offer() {
	local word

	while IFS= read -r word; do
		[[ $word != "$1"* ]] || COMPREPLY+=("$word")
	done
}

_xscalectl_candidates() {
	local program=$1 word=$2 previous=$3 command=${COMP_WORDS[1]} operands=0 i

	if ((COMP_CWORD == 1)) || [ "$command" = help ]; then
		_xscalectl_commands "$program"
		return
	fi
	for ((i = 2; i < COMP_CWORD; i++)); do
		[[ ${COMP_WORDS[i]} == -* ]] || operands=$((operands + 1))
	done

	case $previous,$word,$command,$operands in
	--layout,*) printf '%s\n' xcode triplestar star raid6 raid5 raid0 ;;
	--scaling,*) printf '%s\n' xscale bdr pbm fastscale ;;
	--consistency,*) printf '%s\n' journal bitmap ;;
	--chunk,*) printf '%s\n' {4,8,16,32,64,128,256,512}K 1M ;;
	--sector-size,*) printf '%s\n' 512 1024 2048 4096 ;;
	--uuid,* | --name,* | --disks,* | --size,* | --add,*) ;;
	--alert,* | --metrics,* | --config,*) compgen -f -- "$word" ;;
	--rescue-map,*) compgen -f -- "${word:-/dev/}" ;;
	=,*,assemble,*) compgen -f -- "$word" ;;
	*,-*,*,*) _xscalectl_options "$program" "$command" ;;
	*,create,0 | *,monitor,*) ;;
	*,assemble,* | *,examine,* | *,wipe,* | *,undo,*) compgen -f -- "${word:-/dev/}" ;;
	*,0) _xscalectl_arrays ;;
	*,set,*) printf '%s\n' min_rate= max_rate= check_interval= heartbeat= ;;
	*,create,* | *,add-*,* | *,fail,* | *,remove*,* | *,re-add,* | *,replace,*)
		compgen -f -- "${word:-/dev/}"
		;;
	esac
}

_xscalectl() {
	COMPREPLY=()
	_xscalectl_offer "$2" < <(_xscalectl_candidates "$@")
	case ${COMPREPLY[0]:-} in
	*=) compopt -o nospace 2>/dev/null || true ;;
	*/*) compopt -o filenames 2>/dev/null || true ;;
	esac
}

complete -F _xscalectl xscalectl
