# What differs between this machine's tools and those of CentOS 7 or macOS. Part of job.sh.
# shellcheck shell=bash

# resolve PATH: prints it as an absolute path, with its last name no longer a link.
resolve() {
  local path target
  path=$(absolute "$1")
  while [[ -L $path && -e $path ]]; do
    target=$(readlink "$path")
    [[ $target == /* ]] && path=$target || path=${path%/*}/$target
  done
  printf '%s' "$path"
}

# flush DIR: waits until all that was written to its file system is on the disk.
flush() {
  # Before coreutils 8.24, sync can only do that for every file system.
  if [[ $(sync --help 2>&1) == *--file-system* ]]; then run sync -f "$1"; else run sync; fi
}

# follow FILE PID: prints the file as it grows, until that process has ended.
follow() {
  {
    while kill -0 "$2" 2>/dev/null; do cat && sleep 0.2; done
    cat
  } <"$1"
}

# Prints a locale in which Java keeps names that are not ASCII. CentOS 7 has no C.UTF-8.
utf8_locale() {
  local name
  for name in C.UTF-8 en_US.UTF-8 $(locale -a 2>/dev/null | grep -a -i -E '\.utf-?8$'); do
    [[ $(env LC_ALL="$name" locale charmap 2>&1) != UTF-8 ]] || { printf '%s' "$name" && return; }
  done
  return 1
}
