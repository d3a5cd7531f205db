# What every script needs: the project's root, errors, help, and the hushdex binaries.
# shellcheck shell=bash

# Before 4.4, bash takes an empty array for an unset variable. Newer ones still catch a misspelt name.
case $BASH_VERSION in [0-3].* | 4.[0-3].*) set +u ;; esac

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
script=$(basename "$0")

say() { printf '%s: %s\n' "$script" "$*" >&2; }

die() {
  say "error: $*"
  exit 2
}

# Prints the comment that opens the running script.
usage() { sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"; }

# need_value "$@": fails unless the option in $1 is followed by a value.
need_value() { (($# >= 2)) || die "$1 needs a value; see --help"; }

# need_hbase "$@": fails unless the option in $1 is followed by an HBase store.
need_hbase() {
  [[ ${2:-} =~ ^hbase://[^[:space:]/]+/[^[:space:]]+$ ]] || die "$1 takes hbase://HOST:PORT/NAME"
}

# need_tools ADVICE TOOL...
need_tools() {
  local tool
  for tool in "${@:2}"; do command -v "$tool" >/dev/null || die "$tool is missing; $1"; done
}

absolute() { if [[ $1 == /* ]]; then printf '%s' "$1"; else printf '%s/%s' "$PWD" "$1"; fi; }

# Sets $bin to the folder of the binaries: $HUSHDEX_BIN, a package's bin/, this checkout's build,
# or hushdex's on PATH. On Linux that build is static, so that tasks run on nodes with any C library.
find_binaries() {
  if [[ -n ${HUSHDEX_BIN:-} ]]; then
    bin=$(absolute "$HUSHDEX_BIN")
  elif [[ -x $root/bin/hushdex ]]; then
    bin=$root/bin
  elif [[ ! -f $root/Cargo.toml ]]; then
    need_tools "put it on PATH, or set HUSHDEX_BIN to its folder" hushdex
    bin=$(dirname "$(readlink -f "$(command -v hushdex)")")
  else
    need_tools "install Rust from https://rustup.rs" cargo
    local host flags=${RUSTFLAGS:-} target
    host=$(rustc -vV | sed -n 's/^host: //p')
    target=$(absolute "${CARGO_TARGET_DIR:-$root/target}")
    bin=$target/$host/release
    [[ $host != *-linux-* ]] || flags+=" -C target-feature=+crt-static"
    [[ ${dry_run:-} ]] && return
    [[ -x $bin/hushdex ]] || say "building hushdex, which takes a few minutes the first time"
    local build=(cargo build --quiet --release --locked --target "$host" --manifest-path "$root/Cargo.toml")
    RUSTFLAGS=$flags "${build[@]}" --target-dir "$target" --workspace --exclude hushdex-kerberos >&2 ||
      die "the build failed"
    # This one loads Kerberos's library for the others, so it cannot be static.
    "${build[@]}" --target-dir "$target/dynamic" --package hushdex-kerberos >&2 || die "the build failed"
    [[ -L $bin/hushdex-kerberos ]] || ln -sf "../../dynamic/$host/release/hushdex-kerberos" "$bin"
  fi
  [[ ${dry_run:-} || -x $bin/hushdex ]] || die "there is no hushdex in $bin; set HUSHDEX_BIN"
}

# Runs a command, or prints it in a dry run.
run() {
  if [[ ${dry_run:-} ]]; then
    printf '%q' "$1"
    (($# == 1)) || printf ' %q' "${@:2}"
    echo
  else
    "$@"
  fi
}

# run_to FILE COMMAND...: as `run`, with the output in FILE.
run_to() {
  if [[ ${dry_run:-} ]]; then printf '%s > %q\n' "$(run "${@:2}")" "$1"; else "${@:2}" >"$1"; fi
}
