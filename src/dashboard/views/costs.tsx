import type { CostRow, Costs } from "../../activity/reports/costs.ts";
import type { Spend } from "../../activity/reports/spend.ts";
import { counted, formatCost, formatTokens } from "../../support/format.ts";
import type { Chart } from "../chart.ts";
import { linkTo } from "../links.ts";
import { percent, StackedBars } from "./chart.tsx";
import { type Choice, type FilterForm, Filters, Select } from "./filters.tsx";
import { Card, Empty, type Html, Stats } from "./parts.tsx";

const MAX_PROJECTS = 100;
const ALL_TIME = "2000-01";

const PERIODS: Choice[] = [
  ["6d", "Last 7 days"],
  ["", "Last 30 days"],
  ["89d", "Last 90 days"],
  ["month", "This month"],
  ["1y", "Last 12 months"],
  [ALL_TIME, "All time"],
];

const TOKEN_COLUMNS: [string, Exclude<keyof Spend, "cost_usd">][] = [
  ["Input", "input_tokens"],
  ["Output", "output_tokens"],
  ["Cache read", "cache_read_tokens"],
  ["Cache write", "cache_write_tokens"],
];

export function CostFilters(props: { form: FilterForm; stack?: string; measure?: string }): Html {
  const after = (
    <>
      <Select
        name="stack"
        label="Stack"
        choices={[["", "By agent"], ["model", "By model"]]}
        chosen={props.stack === "model" ? "model" : ""}
      />
      <Select
        name="measure"
        label="Measure"
        choices={[["", "Dollars"], ["tokens", "Tokens"]]}
        chosen={props.measure === "tokens" ? "tokens" : ""}
      />
    </>
  );
  return <Filters action="costs" form={props.form} periods={PERIODS} after={after} />;
}

interface Props {
  chart: Chart;
  byProject: Costs;
  chosen: FilterForm["chosen"];
  /** How many sessions have yet to log all their tokens. */
  incomplete: number;
}

function ProjectTable(
  { byProject: { rows, totals }, chosen }: Pick<Props, "byProject" | "chosen">,
): Html {
  const shareOf = ({ cost_usd }: CostRow): number => 100 * (cost_usd ?? 0) / (totals.cost_usd || 1);
  return (
    <Card id="projects" title="By project">
      <table>
        <thead>
          <tr>
            <th>Project</th>
            <th class="wide-only">Share of cost</th>
            {TOKEN_COLUMNS.map(([title]) => <th key={title} class="wide-only number">{title}</th>)}
            <th class="number">Tokens</th>
            <th class="number">Cost</th>
          </tr>
        </thead>
        <tbody>
          {rows.slice(0, MAX_PROJECTS).map((row) => (
            <tr key={row.key}>
              <td class="fill">
                <a
                  class="covering"
                  href={linkTo("sessions", { ...chosen, project: row.key })}
                  data-row
                >
                  {row.key}
                </a>
              </td>
              <td class="wide-only">
                <svg class="share" role="img" aria-label={`${Math.round(shareOf(row))}%`}>
                  <rect width={percent(shareOf(row))} height="100%" />
                </svg>
              </td>
              {TOKEN_COLUMNS.map(([title, key]) => (
                <td key={title} class="wide-only number muted">{formatTokens(row[key])}</td>
              ))}
              <td class="number">{formatTokens(row.total_tokens)}</td>
              <td class="number">
                <b>{formatCost(row)}</b>
              </td>
            </tr>
          ))}
        </tbody>
      </table>
      {rows.length > MAX_PROJECTS && (
        <footer>
          And {counted(rows.length - MAX_PROJECTS, "cheaper project")}:{" "}
          <code>agent-watcher costs --by project</code>
        </footer>
      )}
    </Card>
  );
}

export function CostReport({ chart, byProject, chosen, incomplete }: Props): Html {
  const { rows, totals, unpriced_models } = byProject;
  if (rows.length === 0) {
    return (
      <section class="card">
        {chosen.since === ALL_TIME
          ? (
            <Empty title="No tokens were used" command="agent-watcher doctor">
              Costs come from the session logs of your coding agents.
            </Empty>
          )
          : (
            <Empty
              title="No tokens were used in this period"
              command="agent-watcher costs --by month"
            >
              <a href={linkTo("costs", { since: ALL_TIME })}>See all time</a>, here or in a
              terminal:
            </Empty>
          )}
      </section>
    );
  }
  const average = { ...totals, cost_usd: totals.cost_usd && totals.cost_usd / chart.bars.length };
  const read = totals.input_tokens + totals.cache_read_tokens + totals.cache_write_tokens;
  return (
    <>
      <section id="spend" class="card">
        <Stats
          stats={{
            "Cost at list prices": formatCost(totals),
            [`Average a ${chart.unit}`]: formatCost(average),
            "Tokens": formatTokens(totals.total_tokens),
            "Input from cache": `${Math.round(100 * totals.cache_read_tokens / (read || 1))}%`,
          }}
        />
        <StackedBars chart={chart} />
        {unpriced_models.length > 0 && (
          <footer>
            No price is known for {unpriced_models.join(", ")}. Set one under{" "}
            <code>activity.prices</code> in the config.
          </footer>
        )}
        {incomplete > 0 && (
          <footer>Not all tokens are logged yet for {counted(incomplete, "session")}.</footer>
        )}
      </section>
      <ProjectTable byProject={byProject} chosen={chosen} />
    </>
  );
}
