<!-- The cluster of `cluster.sh up`, which fills in the names between at signs for each node. -->
<configuration>
  <property>
    <name>fs.defaultFS</name>
    <value>hdfs://@MASTER@:9000</value>
  </property>
  <property>
    <name>hadoop.tmp.dir</name>
    <value>@FOLDER@/data</value>
  </property>
</configuration>
