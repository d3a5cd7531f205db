<!-- Hadoop's own defaults, which the jobs count on and a site may have changed. -->
<configuration>
  <!-- Output is plain text, and is marked when it is whole. -->
  <property><name>mapreduce.output.fileoutputformat.compress</name><value>false</value></property>
  <property><name>mapreduce.output.textoutputformat.separator</name><value>&#9;</value></property>
  <property><name>mapreduce.fileoutputcommitter.marksuccessfuljobs</name><value>true</value></property>
  <!-- A committer that writes in place, as EMR's does, would keep the files of a failed attempt. -->
  <property><name>mapred.output.committer.class</name><value>org.apache.hadoop.mapred.FileOutputCommitter</value></property>
  <!-- A record is a key, a tab and a value, and its key chooses its reducer. -->
  <property><name>stream.map.input</name><value>text</value></property>
  <property><name>stream.map.output</name><value>text</value></property>
  <property><name>stream.reduce.input</name><value>text</value></property>
  <property><name>stream.reduce.output</name><value>text</value></property>
  <property><name>stream.map.input.field.separator</name><value>&#9;</value></property>
  <property><name>stream.map.output.field.separator</name><value>&#9;</value></property>
  <property><name>stream.reduce.input.field.separator</name><value>&#9;</value></property>
  <property><name>stream.reduce.output.field.separator</name><value>&#9;</value></property>
  <property><name>stream.num.map.output.key.fields</name><value>1</value></property>
  <property><name>stream.num.reduce.output.key.fields</name><value>1</value></property>
  <property><name>mapred.partitioner.class</name><value>org.apache.hadoop.mapred.lib.HashPartitioner</value></property>
  <!-- No long line, bad record or failed task is passed over. -->
  <property><name>mapreduce.input.linerecordreader.line.maxlength</name><value>2147483647</value></property>
  <property><name>mapreduce.map.skip.maxrecords</name><value>0</value></property>
  <property><name>mapreduce.reduce.skip.maxgroups</name><value>0</value></property>
  <property><name>mapreduce.map.failures.maxpercent</name><value>0</value></property>
  <property><name>mapreduce.reduce.failures.maxpercent</name><value>0</value></property>
  <property><name>stream.non.zero.exit.is.failure</name><value>true</value></property>
  <!-- Hadoop refuses these if they exceed the size of a split in streaming.xml. -->
  <property><name>mapreduce.input.fileinputformat.split.minsize.per.node</name><value>0</value></property>
  <property><name>mapreduce.input.fileinputformat.split.minsize.per.rack</name><value>0</value></property>
  <!-- A job leaves no files behind. -->
  <property><name>mapreduce.task.files.preserve.failedtasks</name><value>false</value></property>
</configuration>
