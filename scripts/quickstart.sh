#!/usr/bin/env bash
# Builds hushdex, indexes some mail, and searches it as the owner and as a user. Needs only Rust.
#
#   quickstart.sh [FOLDER [WORD]]
#
# FOLDER is the sample mail unless given; each folder in it becomes an access group. The store and
# the keys go to a new temporary folder, which is left for you to explore.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"

[[ ${1:-} != -h && ${1:-} != --help ]] || { usage && exit; }
folder=$(absolute "${1:-$root/datasets/sample}") word=${2:-meeting}
[[ -d $folder ]] || die "$folder is not a folder"
if [[ -z ${HUSHDEX_BIN:-} && -f $root/Cargo.toml ]]; then
  need_tools "install Rust from https://rustup.rs" cargo
  target=$(absolute "${CARGO_TARGET_DIR:-$root/target}")
  HUSHDEX_BIN=$target/quickstart
  [[ -x $HUSHDEX_BIN/hushdex ]] || say "building hushdex, which takes a few minutes the first time"
  cargo build --quiet --locked --profile quickstart --package hushdex --manifest-path "$root/Cargo.toml" \
    --target-dir "$target" || die "the build failed"
fi
find_binaries
demo=$(mktemp -d "${TMPDIR:-/tmp}/hushdex-quickstart.XXXXXX")
export HUSHDEX_STORE=$demo/store HUSHDEX_KEY=$demo/owner.key XDG_CACHE_HOME=$demo/cache

# Shows a hushdex command, then runs it. Finding nothing is no failure. With no terminal for its input,
# it asks for no passphrase.
show() {
  printf '\n$ hushdex'
  printf ' %q' "$@"
  echo
  "$bin/hushdex" "$@" </dev/null || (($? == 1))
}

show sync "$folder" --groups top-folder
show search "$word" --limit 3
show search "$word" -c

group=$("$bin/hushdex" info | sed -n '/^groups that/{n;s/^  //p;}')
show grant guest --group "$group" --out "$demo/guest.key"
show --key "$demo/guest.key" search "$word" --limit 3
show --key "$demo/guest.key" search "$word" -c

printf '\nTo go on from here:\n  export PATH=%q:"%s" HUSHDEX_STORE=%q HUSHDEX_KEY=%q\n  hushdex web\n  hushdex --help\n' \
  "$bin" "\$PATH" "$HUSHDEX_STORE" "$HUSHDEX_KEY"
