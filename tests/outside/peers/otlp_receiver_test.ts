// otel-tui takes its spans in through the OpenTelemetry Collector's own OTLP receiver.
import { assertMatch } from "@std/assert";
import { ClaudeSession } from "../../support/claude_session.ts";
import { freePort } from "../../support/dashboard.ts";
import { Home, ROOT } from "../../support/home.ts";
import { waitFor } from "../../support/wait.ts";

for (const protocol of ["http/json", "http/protobuf"]) {
  Deno.test(`a real OTLP receiver takes ${protocol}, and shows the session's spans`, () =>
    exportTo(protocol));
}

async function exportTo(protocol) {
  await using home = new Home();
  const tmux = async (...args) => {
    const program = home.spawn(["tmux", "-S", home.path("tmux"), ...args]);
    await program.exited;
    return program.stdout;
  };
  const shows = async (pattern) => {
    let screen;
    await waitFor(
      () => `${pattern} in:\n${screen}`,
      async () => pattern.test(screen = await tmux("capture-pane", "-p")),
    );
  };
  const port = freePort();
  const receiver = `${ROOT}/.cache/conda/bin/otel-tui --disable-internal-metrics ` +
    `--host 127.0.0.1 --http ${port} --grpc ${freePort()}`;
  await tmux("new-session", "-d", "-x", "240", "-y", "60", receiver);
  try {
    home.configure(
      `activity: { export: { tui: { url: "http://127.0.0.1:${port}", protocol: "${protocol}", text: true } } },`,
    );
    new ClaudeSession(home, "s1").prompt("build it").tool("Bash", { command: "make" }, "ok")
      .reply("Built.");
    await home.collector();
    await shows(/claude +.*session claude/);
    assertMatch((await home.run(["doctor"])).stdout, /tui: 5 spans sent\n/);
    await tmux("send-keys", "Enter");
    await shows(/session claude[^]*invoke_agent claude[^]*execute_tool Bash/);
  } finally {
    await tmux("kill-server");
  }
}
