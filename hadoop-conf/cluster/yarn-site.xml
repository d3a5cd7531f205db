<!-- One resource manager, and a node manager on each node. -->
<configuration>
  <property>
    <name>yarn.resourcemanager.hostname</name>
    <value>@MASTER@</value>
  </property>
  <property>
    <name>yarn.nodemanager.hostname</name>
    <value>@NODE@</value>
  </property>
  <property>
    <name>yarn.nodemanager.aux-services</name>
    <value>mapreduce_shuffle</value>
  </property>
  <property>
    <name>yarn.application.classpath</name>
    <value>@HOME@/share/hadoop/daemons/*</value>
  </property>
  <!-- An application master and three tasks. -->
  <property>
    <name>yarn.nodemanager.resource.memory-mb</name>
    <value>8192</value>
  </property>
  <property>
    <name>yarn.nodemanager.vmem-check-enabled</name>
    <value>false</value>
  </property>
  <property>
    <name>yarn.nodemanager.disk-health-checker.max-disk-utilization-per-disk-percentage</name>
    <value>99</value>
  </property>
  <!-- Each task waits for a heartbeat or two before it starts. -->
  <property>
    <name>yarn.resourcemanager.nodemanagers.heartbeat-interval-ms</name>
    <value>100</value>
  </property>
  <property>
    <name>yarn.nodemanager.log-dirs</name>
    <value>@FOLDER@/logs/containers</value>
  </property>
  <!-- The job scripts ask `yarn logs` for a failed task's error. -->
  <property>
    <name>yarn.log-aggregation-enable</name>
    <value>true</value>
  </property>
</configuration>
