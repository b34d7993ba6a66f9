// Iceberg's own REST catalog, the one that its tests use, on loopback and in front of a JDBC catalog.
import { delimiter } from 'node:path';
import { installJars, installSpark } from '../../../stack/install/install';
import { AWS_JARS } from '../../../stack/install/pins';
import { inBackground } from '../../support/background';
import { jarsOf } from '../../support/maven';
import { quietly, testSettings } from '../../support/python';
import { scratchFile, scratchFolder } from '../../support/scratch';

const VERSION = AWS_JARS[0]!.version;

const NEEDS = `
  <dependency org="dev.failsafe" name="failsafe" rev="3.3.2"/>
  <dependency org="org.apache.iceberg" name="iceberg-aws" rev="${VERSION}" transitive="false"/>
  <dependency org="org.apache.iceberg" name="iceberg-core" rev="${VERSION}">
    <artifact name="iceberg-core" type="jar"/><artifact name="iceberg-core" type="jar" m:classifier="tests"/>
  </dependency>`;

const SERVER = `
import java.util.*;
import org.apache.iceberg.jdbc.JdbcCatalog;
import org.apache.iceberg.rest.*;
import org.sparkproject.jetty.server.*;
import org.sparkproject.jetty.servlet.*;

public class Rest {
  public static void main(String[] pairs) throws Exception {
    Map options = new HashMap();
    for (String pair : pairs) options.put(pair.split("=", 2)[0], pair.split("=", 2)[1]);
    JdbcCatalog catalog = new JdbcCatalog();
    catalog.initialize("rest", options);
    ServletContextHandler handler = new ServletContextHandler();
    handler.addServlet(new ServletHolder(new RESTCatalogServlet(new RESTCatalogAdapter(catalog))), "/*");
    Server server = new Server(new java.net.InetSocketAddress("127.0.0.1", 0));
    server.setHandler(handler);
    server.start();
    System.out.println("Listening on " + ((ServerConnector) server.getConnectors()[0]).getLocalPort() + ".");
  }
}`;

export async function startRestCatalog(warehouse: string, s3: string): Promise<string> {
  const [settings, folder] = [testSettings(), scratchFolder()];
  const spark = await installSpark(settings, quietly);
  const jars = await jarsOf('iceberg-rest', VERSION, NEEDS);
  const others = spark.classPath.filter((jar) => !jar.includes('iceberg-spark-runtime'));
  const classPath = [jars, ...others, ...(await installJars(settings, spark, AWS_JARS, quietly))];
  const options = {
    uri: `jdbc:sqlite:${folder}/catalog.db`,
    clients: 1,
    'jdbc.schema-version': 'V1',
    warehouse,
    'io-impl': 'org.apache.iceberg.aws.s3.S3FileIO',
    's3.endpoint': s3,
    's3.path-style-access': true,
  };
  const main = ['org.codehaus.janino.SimpleCompiler', scratchFile('Rest.java', SERVER, folder), 'Rest'];
  const args = ['-cp', classPath.join(delimiter), ...main, ...Object.entries(options).map((pair) => pair.join('='))];
  const keys = Object.entries(process.env).filter(([name]) => name.startsWith('AWS_'));
  const { found } = await inBackground(/Listening on (\d+)\./, spark.java, args, folder, Object.fromEntries(keys));
  return `http://127.0.0.1:${found[1]}`;
}
