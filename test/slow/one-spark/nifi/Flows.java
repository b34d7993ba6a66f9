// NiFi's own processors and Avro writer, under nifi-mock. Janino compiles this, so it has no generics and no lambdas.
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.*;
import java.sql.*;
import java.util.*;
import org.apache.nifi.avro.AvroRecordSetWriter;
import org.apache.nifi.components.*;
import org.apache.nifi.controller.*;
import org.apache.nifi.dbcp.DBCPService;
import org.apache.nifi.processors.standard.PutFile;
import org.apache.nifi.processors.standard.QueryDatabaseTableRecord;
import org.apache.nifi.util.*;

public class Flows {
  /** Takes a file of JSON, with each flow's settings by component. Each line of input then triggers every flow once. */
  public static void main(String[] args) throws Exception {
    List flows = new ArrayList();
    for (Object settings : (List) new ObjectMapper().readValue(new File(args[0]), List.class)) flows.add(new Flow((Map) settings));
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    while (input.readLine() != null) {
      for (Object flow : flows) ((Flow) flow).trigger();
      System.out.println("Triggered.");
    }
  }

  static class Flow {
    final TestRunner query = TestRunners.newTestRunner(new QueryDatabaseTableRecord());
    final TestRunner put = TestRunners.newTestRunner(new PutFile());
    boolean isScheduled = false;

    Flow(Map settings) throws Exception {
      enable("DBCPConnectionPool", new Pool((Map) settings.get("DBCPConnectionPool")), new HashMap());
      enable("AvroRecordSetWriter", new AvroRecordSetWriter(), (Map) settings.get("AvroRecordSetWriter"));
      configure(query, (Map) settings.get("QueryDatabaseTableRecord"));
      configure(put, (Map) settings.get("PutFile"));
    }

    void enable(String id, ControllerService service, Map settings) throws Exception {
      query.addControllerService(id, service);
      for (Object name : settings.keySet()) {
        PropertyDescriptor property = shownAs(service, name);
        query.setProperty(service, property, valueOf(property, settings.get(name)));
      }
      query.enableControllerService(service);
    }

    void trigger() {
      query.run(1, false, !isScheduled);
      isScheduled = true;
      // The processor only logs a query that fails.
      for (Object error : query.getLogger().getErrorMessages()) {
        LogMessage message = (LogMessage) error;
        throw new IllegalStateException(message.getMsg(), (Throwable) message.getArgs()[message.getArgs().length - 1]);
      }

      for (Object each : query.getFlowFilesForRelationship("success")) {
        MockFlowFile file = (MockFlowFile) each;
        Map attributes = new HashMap(file.getAttributes());
        // A real session names a new FlowFile by its UUID, and the mock has names of its own.
        attributes.put("filename", file.getAttribute("uuid"));
        put.enqueue(file.toByteArray(), attributes);
        put.run();
      }
      put.assertAllFlowFilesTransferred("success");
      query.clearTransferState();
    }
  }

  static void configure(TestRunner runner, Map settings) {
    for (Object name : settings.keySet()) {
      PropertyDescriptor property = shownAs(runner.getProcessor(), name);
      runner.setProperty(property, valueOf(property, settings.get(name)));
    }
  }

  /** The manual has properties and their values as NiFi's pages show them. */
  static PropertyDescriptor shownAs(ConfigurableComponent component, Object name) {
    for (Object each : component.getPropertyDescriptors()) {
      if (((PropertyDescriptor) each).getDisplayName().equals(name)) return (PropertyDescriptor) each;
    }
    throw new IllegalArgumentException(component + " has no property " + name);
  }

  static String valueOf(PropertyDescriptor property, Object shown) {
    if (property.getAllowableValues() == null) return (String) shown;
    for (Object each : property.getAllowableValues()) {
      if (((AllowableValue) each).getDisplayName().equals(shown)) return ((AllowableValue) each).getValue();
    }
    throw new IllegalArgumentException(property.getDisplayName() + " cannot be " + shown);
  }

  /** In the place of NiFi's pool, which does no more to a connection than keep it. */
  public static class Pool extends AbstractControllerService implements DBCPService {
    final Map settings;

    Pool(Map settings) {
      this.settings = settings;
    }

    public Connection getConnection() {
      try {
        Class.forName((String) settings.get("Database Driver Class Name"));
        return DriverManager.getConnection(
            (String) settings.get("Database Connection URL"), (String) settings.get("Database User"), (String) settings.get("Password"));
      } catch (Exception cause) {
        throw new IllegalStateException(cause);
      }
    }
  }
}
