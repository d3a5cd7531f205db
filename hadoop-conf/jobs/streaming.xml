<!-- Settings of every hushdex job. A -D option of a job script overrides them. -->
<configuration>
  <!-- Mappers get an export's lines, without their offsets. -->
  <property>
    <name>stream.map.input.ignoreKey</name>
    <value>true</value>
  </property>
  <!-- Tasks get the configuration as environment variables, which many inputs would overflow. -->
  <property>
    <name>stream.jobconf.truncate.limit</name>
    <value>20000</value>
  </property>
  <!-- A mapper passes over rows far faster than Hadoop starts it. -->
  <property>
    <name>mapreduce.input.fileinputformat.split.minsize</name>
    <value>1073741824</value>
  </property>
  <!-- Small parts are joined into splits of this size. -->
  <property>
    <name>mapreduce.input.fileinputformat.split.maxsize</name>
    <value>536870912</value>
  </property>
  <!-- A job of one mapper and one reducer runs inside its master, which must be as large as they. -->
  <property>
    <name>mapreduce.job.ubertask.enable</name>
    <value>true</value>
  </property>
  <property>
    <name>mapreduce.job.ubertask.maxmaps</name>
    <value>1</value>
  </property>
  <property>
    <name>mapreduce.job.ubertask.maxbytes</name>
    <value>1073741824</value>
  </property>
  <property>
    <name>yarn.app.mapreduce.am.resource.mb</name>
    <value>2048</value>
  </property>
  <!-- A task shares its container with a JVM, which would take four fifths of it. A site's larger
       containers are kept. -->
  <property>
    <name>mapreduce.map.memory.mb</name>
    <value>2048</value>
  </property>
  <property>
    <name>mapreduce.reduce.memory.mb</name>
    <value>2048</value>
  </property>
  <property>
    <name>mapreduce.job.heap.memory-mb.ratio</name>
    <value>0.5</value>
  </property>
  <!-- Hadoop would look for the end of a job only every five seconds. -->
  <property>
    <name>mapreduce.client.completion.pollinterval</name>
    <value>200</value>
  </property>
  <property>
    <name>mapreduce.client.progressmonitor.pollinterval</name>
    <value>200</value>
  </property>
</configuration>
