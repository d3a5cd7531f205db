# Fits the jobs to the settings of the site. Part of job.sh.
# shellcheck shell=bash
# shellcheck disable=SC2154  # $hadoop, $root and the options come from job.sh

# Lines of NAME=VALUE, and `final NAME=VALUE` too where no job may change it. They may hold passwords.
site=''
# The -D options that follow from them.
site_settings=()

# Turns Hadoop's XML into such lines.
as_settings() {
  awk 'BEGIN { RS = "<" }
    /^name>/ { name = substr($0, 6) }
    /^value>/ {
      value = substr($0, 7)
      gsub(/[\t\r\n]|&#(9|10|13);/, " ", value)
      gsub(/&lt;/, "<", value); gsub(/&gt;/, ">", value); gsub(/&amp;/, "\\&", value)
      print name "=" value
    }
    /^final>true/ { print "final " name "=" value }'
}

# Sets $site. The Hadoop that was fetched for us need not be asked, which spares a JVM.
read_site() {
  local conf=${HADOOP_CONF_DIR:-$hadoop_home/etc/hadoop}
  [[ -x $hadoop && $(cat "$conf"/*-site.xml 2>&1) != "$(cat "$root"/hadoop-conf/local/*-site.xml)" ]] || return 0
  site=$("$hadoop" org.apache.hadoop.mapred.JobConf 2>/dev/null </dev/null | as_settings) && [[ $site ]]
}

# last_value NAME: of such lines on standard input.
last_value() {
  awk -v start="$1=" 'index($0, start) == 1 { value = substr($0, length(start) + 1) } END { print value }'
}

site_value() { printf '%s\n' "$site" | last_value "$1"; }
user_value() { printf '%s\n' "${extra_settings[@]}" | last_value "$1"; }
own_value() { as_settings <"$root/hadoop-conf/jobs/streaming.xml" | last_value "$1"; }

# Prints each setting of contract.xml that the site has changed and made final.
fixed_settings() {
  local setting fixed
  [[ $site == *'final '* ]] || return 0
  as_settings <"$root/hadoop-conf/jobs/contract.xml" | while IFS= read -r setting; do
    fixed=$(site_value "final ${setting%%=*}")
    [[ -z $fixed || $fixed == "${setting#*=}" ]] || printf '%s\n' "${setting%%=*}=$fixed"
  done
}

describe_fixed() {
  printf '%s' "the site has made ${1//$'\n'/ and } final, which jobs may not survive;" \
    " ask its administrator to drop the <final>"
}

# Sets $site_settings.
fit_to_site() {
  local fixed sort_buffer map_heap
  read_site || say "warning: could not read the site's settings, so its heaps may not fit the jobs' containers; run doctor.sh"
  [[ $site ]] || return 0
  fixed=$(fixed_settings)
  [[ -z $fixed ]] || say "warning: $(describe_fixed "$fixed")"

  fit_container mapreduce.map.memory.mb mapreduce.map.java.opts mapred.child.java.opts
  map_heap=$heap
  fit_container mapreduce.reduce.memory.mb mapreduce.reduce.java.opts mapred.child.java.opts
  fit_container yarn.app.mapreduce.am.resource.mb yarn.app.mapreduce.am.command-opts
  # The site sized this buffer for its own heap, and a mapper may run inside the master.
  sort_buffer=$(((heap < map_heap ? heap : map_heap) / 4))
  if is_more "$(site_value mapreduce.task.io.sort.mb)" "$sort_buffer"; then
    site_settings+=(-D "mapreduce.task.io.sort.mb=$sort_buffer")
  fi

  # These two have no default that contract.xml could restore.
  [[ -z $(site_value textinputformat.record.delimiter) ]] || site_settings+=(-D $'textinputformat.record.delimiter=\n')
  [[ $(site_value mapreduce.job.reduces) != 0 ]] || site_settings+=(-D mapreduce.job.reduces=1)
}

is_more() { [[ $1 =~ ^[1-9][0-9]*$ ]] && (($1 > $2)); }

# fit_container SIZE OPTIONS [FALLBACK]: takes the names of settings, and sets $heap to the JVM's MiB.
# A site gives a JVM most of its container, and Hadoop then ignores our ratio. So the container is the
# larger of the site's and ours, and the site's Java options get our heap in place of theirs.
fit_container() {
  local size ratio options words word kept=''
  size=$(user_value "$1")
  size=${size:-$(site_value "final $1")}
  if ! is_more "$size" 0; then
    size=$(own_value "$1")
    if is_more "$(site_value "$1")" "$size"; then
      size=$(site_value "$1")
      site_settings+=(-D "$1=$size")
    fi
  fi
  ratio=$(user_value mapreduce.job.heap.memory-mb.ratio)
  ratio=${ratio:-$(own_value mapreduce.job.heap.memory-mb.ratio)}
  heap=$(LC_ALL=C awk -v size="$size" -v ratio="$ratio" 'BEGIN { printf "%d", size * ratio }')

  [[ -z $(user_value "$2") ]] || return 0
  options=$(site_value "$2")
  if [[ -z $options && ${3:-} ]]; then
    [[ -z $(user_value "$3") ]] || return 0
    options=$(site_value "$3")
  fi
  # Java would reserve 1 GiB, which YARN then counts against the container.
  [[ $(site_value yarn.nodemanager.vmem-check-enabled) != true ]] || kept='-XX:CompressedClassSpaceSize=128m '
  read -r -a words <<<"$options"
  for word in "${words[@]}"; do
    [[ $word =~ ^-(Xm[xsn]|XX:((Max|Min|Initial|SoftMax)Heap|MaxNew|New|Old)Size=) ]] || kept+="$word "
  done
  site_settings+=(-D "$2=$kept-Xmx${heap}m")
}
