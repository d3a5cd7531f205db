#!/usr/bin/env bash
# Fuzzes each target from seeds/ and from seeds that hushdex itself writes. Needs a C++ compiler, for libFuzzer.
#
#   run.sh [SECONDS [TARGET...]]    300 seconds each, and every target, unless given
#
# JOBS says how many run at once. Logs and findings go to fuzz/artifacts.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/../scripts/lib/common.sh"

[[ ${1:-} != -h && ${1:-} != --help ]] || { usage && exit; }
seconds=${1:-300} targets=("${@:2}")
((${#targets[@]})) || mapfile -t targets < <(basename -s .rs "$root"/fuzz/targets/*.rs)
find_binaries
seeds=$(mktemp -d)
trap 'rm -rf "$seeds"' EXIT
export XDG_STATE_HOME=$seeds/state HUSHDEX_STORE=$seeds/store HUSHDEX_KEY=$seeds/key_files/owner PATH=$bin:$PATH

cd "$seeds"
cp -R "$root"/fuzz/seeds/* .
mkdir -p mail/{a,b} documents export_lines file_store imap key_files mbox queries requests sequence_files site_files tables tokens "${targets[@]}"
for name in a/1 a/2 b/3; do echo "oak ${name#*/}" >"mail/$name"; done
hushdex index mail --groups top-folder --regions 2 --threshold 2
hushdex grant user --group a --out key_files/user
hushdex delete a/2
hushdex --key key_files/user trapdoor oak >tokens/trapdoor
hushdex delete a/1 --token tokens/deletion
hushdex add mail --request tokens/request
hushdex reserve tokens/request --out tokens/offer
hushdex add mail --offer tokens/offer --token tokens/addition
hushdex answer tokens/trapdoor --out results
hushdex export text
hushdex export binary --format hbase
cp text/manifest.json tokens
# One large message; and flips of no bit, as long as its summary is.
export PACKED_STORE=$seeds/packed-store
printf 'From: a@example.com\nContent-Type: image/png\n\n%20000s' '' >large.eml
hushdex --store "$PACKED_STORE" index large.eml
head -c 220 /dev/zero >documents/unchanged
printf '\x01\0\0\0\x01\0\0\0\x01gnFrom: a' >documents/line
digest=$(printf %064d 0)
printf '{"outlined":{"outline":{"content":{},"presentation":{"addresses":[],"parts":[{"html":"a"}],"attachments":[]},
  "original_len":1,"sha256":"%s"},"bulk":{"reference":{"row":{"segment":"%024d","id":0},"hash":"%s"},"key":"%s",
  "digest":"%s","bytes_len":1,"annex_len":0,"compressed_len":0}}}' "$digest" 0 "$digest" "$digest" "$digest" >documents/annex
# A root of no collection; and one block with one cell, whose slot is of the search table.
printf '{"hushdex":"root","format":3,"body":{"number":1,"id":"%032d","manifest":null,"families":[],"retired":{"text-0-%032d":1}},"checksum"' \
  0 0 >file_store/root
slot() { printf '\x01' && head -c 18 /dev/zero && printf '\x01\0\0\0\0'; }
{ printf '\x01' && slot && printf '\0\0\0\x24' && slot && printf '\0\0\0\x08checksum'; } >file_store/block
# A route's number, an upload's name and a count of batches, and then a manifest or a segment.
{ printf '\x07' && head -c 24 /dev/zero && cat text/manifest.json; } >requests/commit
segment=$(grep -o '{"format":3,"id":[^}]*}' text/manifest.json)
{ printf '\x05' && head -c 24 /dev/zero && printf '\x02' && head -c 10 /dev/zero &&
  printf '%b%s' "$(printf '\\x%02x' $((${#segment} >> 8)) $((${#segment} & 255)))" "$segment"; } >requests/stage
{ printf '\x01' && head -c 120 /dev/zero; } >requests/read
printf '\x00Hushdex %s' "$(head -c 190 /dev/zero | base64 -w 0)" >requests/header
for table in search update helper documents; do
  cp "text/$table/"*0 "export_lines/$table" && cp "binary/$table/"*0 "sequence_files/$table"
done 2>/dev/null || true
split -l 1 results/hits/part-00000 export_lines/hits
# The header's flags, then each codec's name.
for codec in DefaultCodec GzipCodec SnappyCodec Lz4Codec; do
  for blocks in 0 1; do
    { head -c 91 binary/meta/*0 && printf "\\x01\\x0$blocks\\x$(printf %02x ${#codec})%s" "$codec" &&
      tail -c +94 binary/meta/*0 | head -c 200; } >"sequence_files/$codec$blocks" || true
  done
done
hushdex search oak --mbox >mbox/written
printf 'From a Mon Mar  3 09:00:00 2025\nContent-Length: 3\n\nab\n\nFrom \nTo: x\n\n' >mbox/counted
printf '* 1 FETCH (UID 7 FLAGS (\\Seen) INTERNALDATE " 5-Mar-2024 10:00:00 +0100" X-GM-MSGID 1 X-GM-LABELS ("a,&AOQ-" {1}\r\nb))\r\nh1 OK\r\n' >imap/listing
cp "$root"/datasets/sample/legal/2* content
cp "$root/hadoop-conf/cluster/hbase-site.xml" site_files
tar cf listing/archive mail mbox
printf 'Title\na;b\n"x;\n""y";2\n' >tables/csv
printf '{"1":"n","b":["t\\u00e9",1.5]}\n' | tee content/json >tables/json
printf '%s' 'oak (NOT "the elm" OR from:a@b.c) date:2001-03..2002 図書館 group:"a b" has:attachment after:14/3/2001 C++' >queries/all

cd "$root/fuzz"
host=$(rustc -vV | sed -n 's/^host: //p')
coverage=(-Cllvm-args=-sanitizer-coverage-{level=4,inline-8bit-counters,pc-table,trace-compares})
RUSTFLAGS="--cfg fuzzing -Cpasses=sancov-module ${coverage[*]}" cargo build --quiet --target "$host" --target-dir target
mkdir -p artifacts "${targets[@]/#/corpus/}"
printf '%s\n' "${targets[@]}" | xargs -P "${JOBS:-$(nproc)}" -I @ sh -c \
  "target/$host/debug/@ corpus/@ \"\$0/@\" -artifact_prefix=artifacts/@- -max_total_time=$seconds -timeout=20 \
    2>artifacts/@.log; status=\$?; echo @: \$(tail -n 1 artifacts/@.log); exit \$status" "$seeds"
