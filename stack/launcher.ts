// The main class of a Spark Connect server. Janino, which Spark ships, runs it as source, so it is Java without lambdas.
import { USAGE_PROPERTY } from '../sparkutils/spark/usage-property';

export const SPARK_READY = /Spark Connect server started/;

/**
 * Spark's own launcher turns the isolation of artifacts on, whatever the options say. And Spark Connect tells a client
 * nothing of what a write has cost, so `Usage` keeps that where a query can read it.
 */
export const LAUNCHER = `
import java.util.*;
import java.util.regex.*;
import org.apache.spark.SparkContext;
import org.apache.spark.scheduler.*;
import org.apache.spark.sql.classic.SparkSession;
import org.apache.spark.sql.connect.service.SparkConnectService;

public class Server {
  public static void main(String[] args) throws Exception {
    SparkContext context = null;
    try {
      context = ((SparkSession) SparkSession.builder().getOrCreate()).sparkContext();
      context.addSparkListener(new Usage());
      SparkConnectService.start(context);
    } catch (Throwable failure) {
      failure.printStackTrace();
      System.exit(1);
    }
    System.out.println("${SPARK_READY.source}");
    if (Boolean.getBoolean("headrace.untilInputEnds")) System.in.read();
    else while (!context.isStopped()) Thread.sleep(1000);
    System.exit(0);
  }
}

class Usage extends SparkListener {
  private final Pattern operation = Pattern.compile("_Operation_([0-9a-f-]{36})");
  private final Map keysOfStages = new HashMap();
  private final Deque keys = new ArrayDeque();

  public void onStageSubmitted(SparkListenerStageSubmitted event) {
    Matcher tag = operation.matcher(event.properties() == null ? "" : event.properties().getProperty("spark.job.tags", ""));
    if (tag.find()) keysOfStages.put(event.stageInfo().stageId(), "${USAGE_PROPERTY}" + tag.group(1));
  }

  public void onStageCompleted(SparkListenerStageCompleted event) {
    keysOfStages.remove(event.stageInfo().stageId());
  }

  public void onTaskEnd(SparkListenerTaskEnd event) {
    String key = (String) keysOfStages.get(event.stageId());
    if (key == null || event.taskMetrics() == null) return;
    String[] before = System.getProperty(key, "0 0").split(" ");
    long peak = Math.max(Long.parseLong(before[0]), event.taskMetrics().peakExecutionMemory());
    long spilled = Long.parseLong(before[1]) + event.taskMetrics().diskBytesSpilled();
    if (System.setProperty(key, peak + " " + spilled) == null) keys.add(key);
    if (keys.size() > 1000) System.clearProperty((String) keys.remove());
  }
}`;
