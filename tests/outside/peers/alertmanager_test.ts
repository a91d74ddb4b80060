import { assertEquals } from "@std/assert";
import { Home } from "../../support/home.ts";
import { collectorForSenders, SECRET } from "../../support/signing.ts";
import { waitFor } from "../../support/wait.ts";

function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

Deno.test("a real Alertmanager delivers an alert, then its end, and then its return", async () => {
  await using home = new Home();
  const collector = await collectorForSenders(home);
  const config = home.write(
    "alertmanager.yml",
    `route: { receiver: agents, group_wait: 0s, group_interval: 1s }
receivers:
  - name: agents
    webhook_configs:
      - url: ${collector.url}/alertmanager
        http_config:
          authorization: { credentials_file: ${home.write("secret", `${SECRET}\n`)} }
`,
  );
  const address = `127.0.0.1:${freePort()}`;
  const alertmanager = home.spawn([
    "prometheus-alertmanager",
    `--config.file=${config}`,
    `--storage.path=${home.path("data")}`,
    `--web.listen-address=${address}`,
    `--web.external-url=http://${address}`,
    // Or it would listen for its peers on every interface.
    "--cluster.listen-address=",
  ]);
  const alert = {
    labels: { alertname: "DiskFull", severity: "critical", instance: "db1" },
    annotations: { summary: "Only 2% of /var is free" },
    generatorURL: "http://prometheus.example/graph",
  };
  const logs = () => `Alertmanager:\n${alertmanager.stderr}\n${collector.stderr}`;

  async function pingAfter(sent) {
    const count = home.pings("bob").length;
    await waitFor(logs, async () => {
      const response = await fetch(`http://${address}/api/v2/alerts`, {
        method: "POST",
        headers: { "content-type": "application/json" },
        body: JSON.stringify([sent]),
      });
      await response.body?.cancel();
      return response.ok;
    });
    return (await waitFor(logs, () => home.pings("bob")[count])).payload;
  }

  const open = async () =>
    (await home.json(["inbox", "--as", "bob"])).map(({ payload }) => payload);
  const rest = "(critical; instance=db1): Only 2% of /var is free\nhttp://prometheus.example/graph";
  assertEquals(await pingAfter(alert), `Alert DiskFull firing ${rest}`);
  const ended = { ...alert, endsAt: new Date().toISOString() };
  assertEquals(await pingAfter(ended), `Alert DiskFull resolved ${rest}`);
  assertEquals(await open(), [`Alert DiskFull resolved ${rest}`]);
  await pingAfter(alert);
  assertEquals(await open(), [`Alert DiskFull firing ${rest}`]);
});
