import java.io.*;
import java.lang.management.ManagementFactory;
import java.nio.charset.StandardCharsets;
import java.nio.file.*;
import javax.xml.transform.stream.StreamSource;
import net.sf.saxon.s9api.*;

/**
 * Saxon-HE as a peer. It answers each line on stdin with one line.
 *
 * "values DOCUMENT": a line is an XPath, the answer its strings or its error code.
 * "times STYLESHEET": a line is a document's path, the answer "wall ms, CPU ms, findings" for one transformation.
 */
public class Saxon {
  static final Processor PROCESSOR = new Processor(false);

  static String value(XdmItem context, String xpath) {
    try {
      XPathCompiler compiler = PROCESSOR.newXPathCompiler();
      compiler.declareNamespace("xs", "http://www.w3.org/2001/XMLSchema");
      String text = "normalize-space('[' || string-join((" + xpath + ") ! string(.), ' ') || ']')";
      return compiler.evaluateSingle(text, context).getStringValue();
    } catch (SaxonApiException error) {
      return "[" + error.getErrorCode().getLocalName() + "]";
    } catch (RuntimeException crash) {
      // Saxon 9.9's optimiser trips over some random expressions.
      return "[FOER0000]";
    }
  }

  static String time(XsltExecutable stylesheet, String file) throws Exception {
    byte[] bytes = Files.readAllBytes(Path.of(file));
    long cpu = ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime();
    long start = System.nanoTime();
    XsltTransformer transformer = stylesheet.load();
    XdmDestination report = new XdmDestination();
    transformer.setSource(new StreamSource(new ByteArrayInputStream(bytes)));
    transformer.setDestination(report);
    transformer.transform();
    double wallMs = (System.nanoTime() - start) / 1e6;
    double cpuMs = (ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime() - cpu) / 1e6;
    String findings = "count(//*:failed-assert | //*:successful-report)";
    return wallMs + " " + cpuMs + " " + PROCESSOR.newXPathCompiler().evaluateSingle(findings, report.getXdmNode());
  }

  public static void main(String[] args) throws Exception {
    StreamSource source = new StreamSource(new File(args[1]));
    boolean timing = args[0].equals("times");
    XsltExecutable stylesheet = timing ? PROCESSOR.newXsltCompiler().compile(source) : null;
    XdmItem root =
        timing ? null : PROCESSOR.newXPathCompiler().evaluateSingle("/*", PROCESSOR.newDocumentBuilder().build(source));
    BufferedReader in = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    PrintStream out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    for (String line; (line = in.readLine()) != null; ) out.println(timing ? time(stylesheet, line) : value(root, line));
  }
}
