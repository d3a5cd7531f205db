import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.apache.hadoop.hbase.Cell;
import org.apache.hadoop.hbase.client.Get;
import org.apache.hadoop.hbase.client.Result;
import org.apache.hadoop.hbase.coprocessor.*;
import org.apache.hadoop.hbase.regionserver.InternalScanner;

/**
 * Makes a region server fail reads of its table. Each line of the file named after that table is for
 * one read: the class to throw, or nothing.
 */
public class Saboteur implements RegionCoprocessor, RegionObserver {
  public Optional<RegionObserver> getRegionObserver() {
    return Optional.of(this);
  }

  public void preGetOp(ObserverContext<RegionCoprocessorEnvironment> context, Get get, List<Cell> found)
      throws IOException {
    strike(context);
  }

  public boolean preScannerNext(ObserverContext<RegionCoprocessorEnvironment> context,
      InternalScanner scanner, List<Result> found, int limit, boolean hasMore) throws IOException {
    strike(context);
    return hasMore;
  }

  static synchronized void strike(ObserverContext<RegionCoprocessorEnvironment> context) throws IOException {
    Path plan = Path.of(context.getEnvironment().getRegionInfo().getTable() + ".plan");
    List<String> lines = Files.exists(plan) ? Files.readAllLines(plan) : List.of();
    if (lines.isEmpty()) {
      return;
    }
    Files.write(plan, lines.subList(1, lines.size()));
    if (lines.get(0).isEmpty()) {
      return;
    }
    try {
      Class<?> kind = Class.forName("org.apache.hadoop.hbase." + lines.get(0));
      throw (IOException) kind.getConstructor(String.class).newInstance("as planned");
    } catch (ReflectiveOperationException error) {
      throw new IllegalArgumentException(error);
    }
  }
}
