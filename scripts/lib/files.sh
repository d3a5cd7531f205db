# Moves files to, from and within Hadoop's file systems. Part of job.sh.
# shellcheck shell=bash
# shellcheck disable=SC2154  # $hadoop, $work and the options come from job.sh

scratch='' remote=''

hadoop_fs() { (cd "$work/run" && run "$hadoop" fs "${extra_settings[@]}" "$@"); }

# Makes $scratch, in HUSHDEX_SCRATCH or else at home on the default file system, and sets $remote unless
# that home is the local one. Hadoop always runs in $work/run, so a local $scratch is in there.
open_scratch() {
  local above=${HUSHDEX_SCRATCH:-}
  [[ -z $above || $above =~ ^[[:alnum:]]+://[[:alnum:]/:@=._-]*$ ]] ||
    die "the scratch folder is $above; name one like hdfs://HOST:PORT/PATH, with no spaces or patterns"
  scratch=${above:+${above%/}/}$(basename "$work") remote=yes
  hadoop_fs -D fs.permissions.umask-mode=077 -mkdir -p "$scratch" 2>"$work/said" || {
    scratch=
    grep -a -v $'^\tat ' "$work/said" >&2 || true
    suggest_fix "$work/said"
    die "could not make a folder in ${above:-your Hadoop home folder}; name one that you may write with --scratch hdfs://HOST:PORT/PATH"
  }
  [[ $above || ! -d $work/run/$scratch ]] || remote=
}

# Fails unless $work and $scratch are closed to other users. Call it before either gets plaintext.
confirm_private() {
  local place=${HUSHDEX_SCRATCH:-$(site_value fs.defaultFS)} mode
  if [[ -z $trust_scratch && $(ls -ld "$work") != d???--[-S]---* ]]; then
    die "${work%/*} keeps no permissions, so plaintext would not be private there; set TMPDIR to a folder that does"
  fi
  [[ $remote ]] || return 0
  if [[ $trust_scratch ]]; then
    hadoop_fs -chmod 700 "$scratch" || true
    return
  fi
  # A default ACL would win over the mode that the folder was made with. The sticky bit shows that
  # chmod did something: Google's connector reports 700 for everything.
  hadoop_fs -chmod 1700 "$scratch" || true
  [[ -z $dry_run ]] || return 0
  mode=$(hadoop_fs -ls -d "$scratch") || die "could not list $scratch"
  # Azure's WASB keeps modes, but does not enforce them.
  [[ $'\n'$mode != *$'\n'drwx-----T* || $place == wasb* ]] || return 0
  die "${place:-the default file system} keeps no permissions, so plaintext would not be private there;" \
    "name a folder on HDFS with --scratch hdfs://HOST:PORT/PATH, or give --trust-scratch if only you can read this one"
}

close_scratch() {
  [[ $scratch && $remote ]] || return 0
  hadoop_fs -rm -r -f -skipTrash "$scratch" >/dev/null ||
    say "could not remove ${scratch##*/} from ${HUSHDEX_SCRATCH:-your Hadoop home folder}; it may hold plaintext"
}

# scratch_fs -mkdir | -mv | -put ARGUMENT...: as `hadoop fs`, sparing a JVM where it can.
scratch_fs() {
  if [[ $remote ]]; then
    hadoop_fs "$@" || die "hadoop fs $1 failed"
  else
    local command=("${1#-}")
    [[ $1 != -put ]] || command=(cp -RL)
    (cd "$work/run" && "${command[@]}" "${@:2}") || die "${command[0]} failed"
  fi
}

# fetch_text FILE PATTERN...: joins files of $scratch in a local FILE. Only a last name has a star.
fetch_text() {
  local pattern matches=()
  if [[ $remote ]]; then
    run_to "$1" "$hadoop" fs "${extra_settings[@]}" -cat "${@:2}"
  else
    # shellcheck disable=SC2206  # the name is a pattern
    for pattern in "${@:2}"; do matches+=("$work/run/${pattern%/*}"/${pattern##*/}); done
    cat "${matches[@]}" >"$1"
  fi
}

# How Hadoop is to call a path. It takes commas, brackets and more for patterns, so a local path
# that has any is reached through a link.
hadoop_path() {
  local path=$1 link name=''
  if [[ $path != *://* ]]; then
    [[ $dry_run || -e $path ]] || die "there is no $path; write a path on HDFS as hdfs:///PATH"
    path=$(absolute "$path")
    if [[ $path == *[^[:alnum:]/._-]* ]]; then
      # The folder above keeps an export's neighbours in reach.
      [[ ${path##*/} == *[^[:alnum:]._-]* ]] || name=/${path##*/} path=${path%/*}
      link=$(mktemp -d "$work/link.XXXXXX")/to
      ln -s "$path" "$link"
      path=$link$name
    fi
    path=file://$path
  fi
  [[ $path != *[][,*?{}\\]* ]] || die "Hadoop would take $path for a pattern; rename it"
  printf '%s' "$path"
}

# share DIR: sets $shared to a path at which tasks can read DIR. A local one is copied to the
# cluster; one that is written as file://DIR is not.
share() {
  shared=$(hadoop_path "$1")
  [[ $remote && $1 != *://* ]] || return 0
  scratch_fs -put "$shared" "$scratch/input"
  shared=$scratch/input
}

# download FROM... TO: copies files or folders of one of Hadoop's file systems into the local folder TO.
download() {
  local sources=("${@:1:$#-1}") to=${!#}
  if [[ $1 == file://* ]]; then
    run cp -RL "${sources[@]#file://}" "$to"
  elif [[ $1 != *://* && -z $remote ]]; then
    cp -RL "${sources[@]/#/$work/run/}" "$to"
  else
    hadoop_fs -get "${sources[@]}" "$(hadoop_path "$to")"
  fi
}

# list_files FILE DIR: writes the length and path of each file in the folders of DIR.
list_files() {
  if [[ $2 == file://* ]]; then
    run_to "$1" find -L "${2#file://}/" -mindepth 2 -maxdepth 2 -type f -exec wc -c {} +
  else
    run_to "$1" "$hadoop" fs "${extra_settings[@]}" -du "$2/*"
  fi || die "could not list $2"
}

# locate DIR: sets $above and $name, for an export that shares files and need not exist yet.
# shellcheck disable=SC2034  # the caller reads $above
locate() {
  local path=${1#file://}
  path=${path%/}
  [[ $path == *://* || ! -d $path ]] || path=$(cd -P -- "$path" && pwd)
  [[ $path == */* ]] && above=${path%/*}/ || above=.
  [[ $path == *://* || ! -d $above ]] || above=$(cd -P -- "$above" && pwd)
  name=${path##*/}
  [[ $name =~ ^[[:alnum:]][[:alnum:]._-]*$ ]] || die "$1: exports that share files are named by letters, digits and . _ -"
}

confirm_new() {
  if [[ $1 != *://* ]]; then
    [[ ! -e $1 || (-d $1 && -z $(ls -A -- "$1")) ]] || die "$1 is not empty; name a new folder"
  elif [[ -z $dry_run ]] && hadoop_fs -test -e "$(hadoop_path "$1")"; then
    die "$1 exists; name a new folder"
  fi
}

# deliver FOLDER DIR: joins FOLDER/export of $scratch, if tasks wrote one, and the local $rest, as DIR.
# The manifest is what makes an export finished, so it is not there before all else is.
deliver() {
  local built=$1/export out=${2%/}
  run mv "$rest/manifest.json" "$work/files/finished"
  if [[ $out == *://* ]]; then
    scratch_fs -put ../files/export "$1"
    # A rename cannot leave its file system. On an object store it is a copy, which may stop halfway
    # but removes only what has arrived. So a copy of what is left completes either.
    claim "$out" && { hadoop_fs -mv "$built/*" "$out" 2>/dev/null || hadoop_fs -cp -f "$built/*" "$out"; } &&
      hadoop_fs -put ../files/finished "$out/manifest.json"
  else
    # Another run may have taken the name while the jobs ran.
    confirm_new "$out"
    out=$(absolute "$out")
    run mkdir -p "$out" && run mkdir "$out/meta" &&
      if [[ $1 == "$scratch" ]]; then
        true
      elif [[ $remote ]]; then
        hadoop_fs -get "$built/*" "$(hadoop_path "$out")"
      else
        mv "$work/run/$built"/* "$out"
      fi &&
      run cp -R "$rest/." "$out" && flush "$out" &&
      run cp "$work/files/finished" "$out/manifest.json" && flush "$out"
  fi || die "could not write $2"
}

# claim DIR: makes that folder of Hadoop's, unless another run took the name while the jobs ran.
claim() {
  hadoop_fs -mkdir "$1" 2>/dev/null && return
  confirm_new "$1"
  hadoop_fs -mkdir -p "${1%/*}/" && hadoop_fs -mkdir "$1"
}
