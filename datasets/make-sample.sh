#!/usr/bin/env bash
# Writes the sample mail: 300 generated messages in five groups, the same on every run.
#
#   make-sample.sh FOLDER
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/../scripts/lib/common.sh"

[[ ${1:-} != -h && ${1:-} != --help ]] || { usage && exit; }
[[ $# == 1 && $1 != -* ]] || die "give a folder to write to; see --help"

groups=(engineering finance legal sales support)
declare -A topics=(
  [engineering]='database migration|release candidate|load balancer|backup schedule|firmware update|pipeline capacity'
  [finance]='quarterly budget|supplier invoice|travel expenses|tax return|cash forecast|payroll audit'
  [legal]='lease agreement|trademark filing|privacy policy|supplier contract|insurance claim|patent licence'
  [sales]='price list|trade fair|renewal offer|regional forecast|sales pipeline|reseller contract'
  [support]='refund request|password reset|damaged shipment|warranty claim|outage report|customer survey'
)
subjects='Question about the %s|Draft: %s|Re: %s|Meeting on the %s|Update on the %s|Decision needed: %s'
openings='The %s is ready for review.|We found two mistakes in the %s.|Has anyone looked at the %s yet?'
openings+='|The %s was approved this morning.|I am worried about the %s.|Here are my notes on the %s.'
middles='It may delay the %s by a week.|Please compare it with the %s.|The %s depends on it.'
middles+='|We discussed it at the meeting about the %s.|The numbers match those of the %s.'
closings='Can we meet on %s?|Please reply by %s.|I am away until %s.|The deadline is %s at noon.'
places='Lisbon|Oslo|Zürich|Nairobi|Montréal|Osaka|Tallinn|Valparaíso|Perth|Kraków'
days='Monday|Tuesday|Wednesday|Thursday|Friday'

# Sets $drawn below $1. Bash's own generator differs from version to version.
state=2025
draw() {
  state=$((state * 48271 % 2147483647))
  drawn=$((state % $1))
}

# pick VARIABLE CHOICES [WORDS]: one of the choices, with WORDS for its %s.
pick() {
  local choices
  IFS='|' read -r -a choices <<<"$2"
  draw ${#choices[@]}
  printf -v "$1" '%s' "${choices[drawn]//%s/${3:-}}"
}

seconds=1736150400
topic='' other='' day='' subject='' opening='' middle='' closing='' place=''
for number in $(seq -w 1 300); do
  draw 5 && group=${groups[drawn]}
  draw 5 && recipient=${groups[drawn]}
  draw 160000 && seconds=$((seconds + drawn))
  pick topic "${topics[$group]}"
  pick other "${topics[$recipient]}"
  pick day "$days"
  pick subject "$subjects" "$topic"
  pick opening "$openings" "$topic"
  pick middle "$middles" "$other"
  pick closing "$closings" "$day"
  pick place "$places"
  draw 9000
  mkdir -p "$1/$group"
  cat >"$1/$group/$number.eml" <<MESSAGE
Message-ID: <$number@example.com>
Date: $(TZ=UTC LC_ALL=C printf '%(%a, %d %b %Y %T)T' "$seconds") +0000
From: $group@example.com
To: $recipient@example.com
Subject: $subject
MIME-Version: 1.0
Content-Type: text/plain; charset=utf-8

$opening $middle
The $place office has it under reference R$((1000 + drawn)).

$closing
MESSAGE
done
