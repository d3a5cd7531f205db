#!/usr/bin/env bash
# Runs every test, fetching and starting a real Hadoop and HBase for those that need them.
#
#   test.sh [--quick] [ARGUMENTS OF cargo test]
#
# --quick leaves out those, and so every JVM.
# HUSHDEX_TEST_DATA names a folder of data sets that the project does not ship; docs/testing.md
# says what is in it. Tests that lack something are left out and listed. With CI=true they fail.
# HUSHDEX_TEST_LONG=1 adds the long tests: on that data, on three nodes, and on other kinds of HBase.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"

[[ ${1:-} != -h && ${1:-} != --help ]] || { usage && exit; }
need_tools "install Rust from https://rustup.rs" cargo
left_out=() skips=()

# leave_out MODULE WHY
leave_out() {
  [[ ${CI:-} != true ]] || die "the $1 tests cannot run: $2"
  left_out+=("the $1 tests, because $2")
  skips+=(--skip "$1::")
}

has() { for tool in "$@"; do command -v "$tool" >/dev/null || return 1; done; }

# Starting JVMs is most of the tests' work, and these options spare a fifth of it.
export HADOOP_OPTS="-Xmn128m -XX:TieredStopAtLevel=1 -XX:CompileThresholdScaling=5 -XX:-UsePerfData \
  -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote ${HADOOP_OPTS:-}"

cluster=()
if [[ ${1:-} == --quick ]]; then
  shift
  left_out+=("the hadoop and cluster tests, because of --quick")
  skips+=(--skip hadoop:: --skip cluster::)
elif has javac mvn; then
  "$root/scripts/cluster.sh" fetch
  HUSHDEX_TEST_HADOOP=$("$root/scripts/cluster.sh" home)
  export HUSHDEX_TEST_HADOOP
  if has ip nsenter && unshare --net --map-root-user true 2>/dev/null; then
    cluster=("$root/scripts/cluster.sh" run)
  else
    leave_out cluster "iproute2 is missing, or no network namespace can be made here"
  fi
else
  leave_out hadoop "a JDK or Maven is missing"
  leave_out cluster "a JDK or Maven is missing"
fi

PATH=$PATH:/usr/sbin has krb5kdc kadmin.local kinit openssl || leave_out secure "Kerberos's KDC or openssl is missing"
unshare --map-root-user --mount --pid --fork true 2>/dev/null || leave_out machines "no namespace can be made here"
{ has bindfs && [[ -w /dev/fuse ]]; } || leave_out fuse "bindfs or /dev/fuse is missing"
has chromium chromedriver || leave_out web "chromium or chromedriver is missing"
has openssl || leave_out served "openssl is missing"
has strace || leave_out faults "strace is missing"

if [[ -d ${HUSHDEX_TEST_DATA:-} ]]; then
  HUSHDEX_TEST_DATA=$(absolute "$HUSHDEX_TEST_DATA")
else
  leave_out real_data "HUSHDEX_TEST_DATA does not name a folder"
fi
if [[ -z ${HUSHDEX_TEST_LONG:-} ]]; then
  left_out+=("the long tests, because HUSHDEX_TEST_LONG is not set")
  for test in long:: deleting_and_adding_3000 every_keyword_of_enron_has a_thousand_trapdoors_over_enron \
    cluster::served cluster::sites quotas_and_a_restart served::crashes::faults a_line_that_breaks \
    every_reader_of_a_served sites::scratch it_runs_jobs_without a_job_runs_through_a_wrapper; do
    skips+=(--skip "$test")
  done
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
((${#cluster[@]} == 0)) || wait $!
"${cluster[@]}" cargo test --workspace --locked "$@" -- "${skips[@]}"
for reason in "${left_out[@]}"; do say "left out $reason"; done
