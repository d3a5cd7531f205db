import java.io.IOException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import org.apache.hadoop.hbase.TableName;
import org.apache.hadoop.hbase.client.Admin;
import org.apache.hadoop.hbase.client.CompactionState;
import org.apache.hadoop.hbase.client.Connection;
import org.apache.hadoop.hbase.client.ConnectionFactory;
import org.apache.hadoop.hbase.client.Get;
import org.apache.hadoop.hbase.client.Table;

/** What the benchmark asks of HBase's own client: settle | fetch | drop, TABLE, PASSES, ROWS. */
class SearchTable {
  /** Enough for the JVM to compile the client. */
  private static final int WARMING_PASSES = 30;

  public static void main(String[] arguments) throws Exception {
    TableName name = TableName.valueOf(arguments[1]);
    try (Connection connection = ConnectionFactory.createConnection()) {
      Admin admin = connection.getAdmin();
      switch (arguments[0]) {
        case "settle" -> {
          admin.flush(name);
          do {
            Thread.sleep(2000);
          } while (admin.getCompactionState(name) != CompactionState.NONE);
        }
        case "fetch" -> {
          List<byte[]> rows = Arrays.stream(arguments[3].split(",")).map(HexFormat.of()::parseHex).toList();
          System.out.println(median(connection.getTable(name), rows, Integer.parseInt(arguments[2])));
        }
        case "drop" -> {
          admin.disableTable(name);
          admin.deleteTable(name);
        }
        default -> throw new IllegalArgumentException(arguments[0]);
      }
    }
  }

  /** Mean microseconds for one row. */
  private static double median(Table table, List<byte[]> rows, int passes) throws IOException {
    double[] times = new double[passes];
    for (int pass = -WARMING_PASSES; pass < passes; pass++) {
      long start = System.nanoTime();
      for (byte[] row : rows) {
        if (table.get(new Get(row)).isEmpty()) {
          throw new IOException("a row is missing");
        }
      }
      times[Math.max(pass, 0)] = (System.nanoTime() - start) / 1e3 / rows.size();
    }
    Arrays.sort(times);
    return times[passes / 2];
  }
}
