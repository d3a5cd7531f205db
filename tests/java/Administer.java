import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.concurrent.TimeUnit;
import org.apache.hadoop.hbase.TableName;
import org.apache.hadoop.hbase.client.*;
import org.apache.hadoop.hbase.quotas.QuotaSettingsFactory;
import org.apache.hadoop.hbase.quotas.ThrottleType;
import org.apache.hadoop.hbase.security.access.Permission;
import org.apache.hadoop.hbase.security.access.UserPermission;

/** Does to a table what an administrator might: a line `VERB TABLE ARGUMENT...` at a time. */
class Administer {
  public static void main(String[] arguments) throws Exception {
    try (Connection connection = ConnectionFactory.createConnection()) {
      var input = new BufferedReader(new InputStreamReader(System.in));
      for (String line; (line = input.readLine()) != null; System.out.println("done")) {
        run(connection.getAdmin(), line.split(" "));
      }
    }
  }

  static void run(Admin admin, String[] words) throws Exception {
    TableName table = TableName.valueOf(words[1]);
    switch (words[0]) {
      case "set" -> {
        var family = ColumnFamilyDescriptorBuilder.newBuilder("c".getBytes());
        admin.modifyColumnFamily(table, family.setValue(words[2], words[3]).build());
      }
      case "grant" -> {
        var rights = Permission.newBuilder(table).withActionCodes(words[3].getBytes()).build();
        admin.grant(new UserPermission(words[2], rights), false);
      }
      case "throttle" ->
          admin.setQuota(QuotaSettingsFactory.throttleTable(
              table, ThrottleType.valueOf(words[2]), Long.parseLong(words[3]), TimeUnit.SECONDS));
      case "attach" -> {
        var coprocessor = CoprocessorDescriptorBuilder.newBuilder(words[2]).setJarPath(words[3]);
        var changed = TableDescriptorBuilder.newBuilder(admin.getDescriptor(table));
        admin.modifyTable(changed.setCoprocessor(coprocessor.build()).build());
      }
      case "move" -> {
        var region = admin.getRegions(table).get(0);
        for (var server : admin.getRegionServers()) {
          if (server.getHostname().equals(words[2])) {
            admin.move(region.getEncodedNameAsBytes(), server);
            return;
          }
        }
        throw new IllegalArgumentException(words[2]);
      }
      case "compact" -> {
        admin.flush(table);
        long before = admin.getLastMajorCompactionTimestamp(table);
        admin.majorCompact(table);
        while (admin.getLastMajorCompactionTimestamp(table) == before) {
          Thread.sleep(200);
        }
      }
      default -> throw new IllegalArgumentException(words[0]);
    }
  }
}
