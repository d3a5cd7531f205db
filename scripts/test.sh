#!/usr/bin/env bash
# Runs every test, also those that plain `cargo test` ignores. It fetches and starts a real Hadoop and
# HBase for the tests that need them.
#
#   test.sh [--quick] [ARGUMENTS OF cargo test]
#
# --quick leaves out every test that needs a JVM.
# HUSHDEX_TEST_DATA names a folder of data sets that the project does not ship; docs/testing.md
# says what is in it. Tests that lack something are left out and listed. With CI=true they fail.
# HUSHDEX_TEST_LONG=1 adds the long tests: on that data, on three nodes, and on other kinds of HBase.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"

[[ ${1:-} != -h && ${1:-} != --help ]] || { usage && exit; }
need_tools "install Rust from https://rustup.rs" cargo

# Each ignored test gives its reason, such as "needs a JVM and Hadoop". These arrays hold the words
# of the reasons that rule a test out of this run, and the cause of each.
words=() causes=()

# leave_out WORD CAUSE: leaves out the ignored tests whose reason has this word.
leave_out() { words+=("$1") causes+=("$2"); }

has() { for tool in "$@"; do command -v "$tool" >/dev/null || return 1; done; }

# Starting JVMs is most of the tests' work, and these options spare a fifth of it.
export HADOOP_OPTS="-Xmn128m -XX:TieredStopAtLevel=1 -XX:CompileThresholdScaling=5 -XX:-UsePerfData \
  -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote ${HADOOP_OPTS:-}"

[[ ${HUSHDEX_TEST_LONG:-} ]] || leave_out long "HUSHDEX_TEST_LONG is not set"
quick=''
if [[ ${1:-} == --quick ]]; then
  shift
  quick=1
  leave_out JVM "--quick was given"
fi
# The user chose the omissions above. Those below are for things that this machine lacks.
chosen=${#words[@]}

cluster=()
if [[ ! $quick ]] && has javac mvn; then
  "$root/scripts/cluster.sh" fetch native
  HUSHDEX_TEST_HADOOP=$("$root/scripts/cluster.sh" home)
  export HUSHDEX_TEST_HADOOP
  if has ip nsenter && unshare --net --map-root-user true 2>/dev/null; then
    cluster=("$root/scripts/cluster.sh" run)
  else
    leave_out cluster "iproute2 is missing, or no network namespace can be made here"
  fi
fi

has javac mvn || leave_out JVM "a JDK or Maven is missing"
PATH=$PATH:/usr/sbin has krb5kdc kadmin.local kinit || leave_out Kerberos "krb5kdc, kadmin.local or kinit is missing"
PATH=$PATH:/usr/sbin has nft || leave_out nftables "nft is missing"
unshare --map-root-user --mount --pid --fork true 2>/dev/null || leave_out namespaces "no user namespace can be made here"
{ has bindfs && [[ -w /dev/fuse ]]; } || leave_out bindfs "bindfs or /dev/fuse is missing"
has chromium chromedriver || leave_out Chromium "chromium or chromedriver is missing"
has minio || leave_out MinIO "minio is missing"
has garage || leave_out Garage "garage is missing"
PATH=$PATH:/usr/sbin has dovecot doveadm || leave_out Dovecot "dovecot is missing"
for tool in notmuch openssl readpst strace xz; do has "$tool" || leave_out "$tool" "$tool is missing"; done
((EUID == 0)) || leave_out root "only root can give a file to another account"
if [[ -d ${HUSHDEX_TEST_DATA:-} ]]; then
  HUSHDEX_TEST_DATA=$(absolute "$HUSHDEX_TEST_DATA")
else
  leave_out HUSHDEX_TEST_DATA "HUSHDEX_TEST_DATA does not name a folder"
fi

cd "$root"
if ((${#cluster[@]})); then
  HUSHDEX_CLUSTER_STATE=$(mktemp -d /tmp/hushdex-cluster.XXXXXX)
  export HUSHDEX_CLUSTER_STATE
  trap 'wait; "$root/scripts/cluster.sh" down --kill && rm -rf "$HUSHDEX_CLUSTER_STATE"' EXIT
  [[ -z ${HUSHDEX_TEST_LONG:-} ]] || "$root/scripts/cluster.sh" fetch hbase 2.2.7 2.4.18 2.5.12-hadoop3
  "$root/scripts/cluster.sh" up &
fi
# The cluster's network reaches no registry, so all is built first, while the cluster starts.
cargo test --workspace --locked --no-run "$@"

# Prints "NAME<tab>REASON" for every test of the targets in tests/. The reason is empty unless it is ignored.
list_tests() {
  local program
  cargo test --quiet --message-format=json --workspace --locked --no-run "$@" |
    sed -n 's|.*"src_path":"[^"]*/tests/[^/"]*/main\.rs".*"executable":"\([^"]*\)".*|\1|p' |
    while IFS= read -r program; do
      # Asked for benchmarks, the harness runs no test, and reports each as ignored.
      "$program" --bench --color never |
        awk '$1 == "test" && / \.\.\. ignored/ { name = $2; sub(/.* \.\.\. ignored(, )?/, ""); print name "\t" $0 }'
    done
}

tests=$(list_tests "$@")
skips=() left_out=()
for at in "${!words[@]}"; do
  names=$(awk -F '\t' -v word="${words[at]}" 'index($2, word) { print $1 }' <<<"$tests")
  [[ $names ]] || continue
  what="$(grep -c . <<<"$names") marked \"${words[at]}\""
  [[ ${CI:-} != true ]] || ((at < chosen)) || die "some tests cannot run ($what): ${causes[at]}"
  left_out+=("$what, because ${causes[at]}")
  tests=$(awk -F '\t' -v word="${words[at]}" '!index($2, word)' <<<"$tests")
  while read -r name; do skips+=("--skip=$name"); done <<<"$names"
done
# --skip also takes every test whose name contains the given one, which nobody would be told of.
for skip in "${skips[@]}"; do
  [[ $tests != *"${skip#*=}"* ]] || die "rename the test ${skip#*=}, because another test's name contains its name"
done

options=(--workspace --locked)
[[ " $* " == *" --no-fail-fast "* ]] || options+=(--no-fail-fast)
[[ " $* " == *" -- "* ]] || set -- "$@" --
((${#cluster[@]} == 0)) || wait $!
status=0
"${cluster[@]}" cargo test "${options[@]}" "$@" --include-ignored "${skips[@]}" || status=$?
for reason in "${left_out[@]}"; do say "left out tests: $reason"; done
exit "$status"
