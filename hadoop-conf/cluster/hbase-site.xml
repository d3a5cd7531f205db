<!-- On one node, a master with ZooKeeper and a region server in it. `cluster.sh` starts a second. -->
<configuration>
  <property>
    <name>hbase.rootdir</name>
    <value>hdfs://@MASTER@:9000/hbase</value>
  </property>
  <property>
    <name>hbase.tmp.dir</name>
    <value>@FOLDER@/data/hbase</value>
  </property>
  <property>
    <name>hbase.zookeeper.quorum</name>
    <value>@MASTER@</value>
  </property>
  <property>
    <name>hbase.master.hostname</name>
    <value>@MASTER@</value>
  </property>
  <property>
    <name>hbase.unsafe.regionserver.hostname</name>
    <value>@NODE@</value>
  </property>
  <!-- The default reaches into HDFS's private classes. -->
  <property>
    <name>hbase.wal.provider</name>
    <value>filesystem</value>
  </property>
  <!-- Maven does not bring the web pages. -->
  <property>
    <name>hbase.master.info.port</name>
    <value>-1</value>
  </property>
  <property>
    <name>hbase.regionserver.info.port</name>
    <value>-1</value>
  </property>
  <!-- A busy machine must not look like a dead master. -->
  <property>
    <name>zookeeper.session.timeout.localHBaseCluster</name>
    <value>120000</value>
  </property>
</configuration>
