<!-- One name node, and a data node on each node. -->
<configuration>
  <property>
    <name>dfs.replication</name>
    <value>1</value>
  </property>
  <!-- There are no further data nodes to wait for. -->
  <property>
    <name>dfs.namenode.safemode.extension</name>
    <value>0</value>
  </property>
  <!-- Deleted blocks leave the disk at the next heartbeat. -->
  <property>
    <name>dfs.heartbeat.interval</name>
    <value>1</value>
  </property>
  <property>
    <name>dfs.namenode.redundancy.interval.seconds</name>
    <value>1</value>
  </property>
  <property>
    <name>dfs.datanode.hostname</name>
    <value>@NODE@</value>
  </property>
</configuration>
