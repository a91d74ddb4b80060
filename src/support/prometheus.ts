interface Sample {
  labels: Record<string, unknown>;
  value: number;
}

export interface Metric {
  /** What follows `agent_watcher_`. */
  name: string;
  type: "counter" | "gauge";
  help: string;
  samples: Sample[];
}

function labelText(labels: Sample["labels"]): string {
  const pairs = Object.entries(labels).map(([label, value]) =>
    `${label}="${String(value).replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`
  );
  return pairs.length > 0 ? `{${pairs.join(",")}}` : "";
}

/** Prometheus's text format. */
export function formatMetrics(metrics: readonly Metric[]): string {
  return metrics.flatMap(({ name: ownName, type, help, samples }) => {
    const name = `agent_watcher_${ownName}`;
    return [
      `# HELP ${name} ${help}\n`,
      `# TYPE ${name} ${type}\n`,
      ...samples.map(({ labels, value }) => `${name}${labelText(labels)} ${value}\n`),
    ];
  }).join("");
}
