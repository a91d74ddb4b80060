// Drawn in percentages, so that it fits any width with no script and no stretched text.
import { localDay } from "../../support/calendar.ts";
import { formatCost, formatTokens } from "../../support/format.ts";
import { type Bar, type Chart, sum } from "../chart.ts";
import type { Html } from "./parts.tsx";

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const MAX_LABELS = 10;
/** The part of its column that a bar fills, and the most of the chart's width, in percent. */
const BAR_SHARE = 0.72;
const MAX_BAR_WIDTH = 7;

export function percent(value: number): string {
  return `${value.toFixed(3)}%`;
}

function formatValue({ measure }: Chart, value: number): string {
  if (measure === "tokens") return formatTokens(value);
  return formatCost({ cost_usd: value, unpriced_tokens: 0 });
}

function labelOf({ unit }: Chart, { start }: Bar): string {
  const date = new Date(start);
  return `${MONTHS[date.getMonth()]} ${unit === "month" ? date.getFullYear() : date.getDate()}`;
}

function describe(chart: Chart, { start, values }: Bar): string {
  const parts = chart.series.flatMap(({ name }, index) =>
    values[index] > 0 ? `${name}: ${formatValue(chart, values[index])}` : []
  );
  return [`${localDay(start)}: ${formatValue(chart, sum(values))}`, ...parts].join("\n");
}

function Column({ chart, index }: { chart: Chart; index: number }): Html {
  const { bars, ticks } = chart;
  const { values } = bars[index];
  const column = 100 / bars.length;
  const width = Math.min(column * BAR_SHARE, MAX_BAR_WIDTH);
  const middle = (index + 0.5) * column;
  const scale = 100 / ticks.at(-1)!;
  // Counted back from the latest, which always has one. A phone shows every other.
  const label = (bars.length - 1 - index) / Math.ceil(bars.length / MAX_LABELS);
  return (
    <g class="column">
      <title>{describe(chart, bars[index])}</title>
      <rect class="lane" x={percent(index * column)} width={percent(column)} height="100%" />
      {values.map((value, series) =>
        value > 0 && (
          <rect
            key={series}
            class={`series-${series}`}
            x={percent(middle - width / 2)}
            y={percent(100 - sum(values.slice(0, series + 1)) * scale)}
            width={percent(width)}
            height={percent(value * scale)}
          />
        )
      )}
      {Number.isInteger(label) && (
        <text class={label % 2 ? "wide-only" : undefined} x={percent(middle)} y="100%" dy="18">
          {labelOf(chart, bars[index])}
        </text>
      )}
    </g>
  );
}

export function StackedBars({ chart }: { chart: Chart }): Html {
  const { ticks, bars, series, measure, unit } = chart;
  return (
    <figure class="chart">
      <svg role="group" aria-label={`${measure} by ${unit}`}>
        {ticks.map((tick) => {
          const y = percent(100 - 100 * tick / ticks.at(-1)!);
          return (
            <g key={tick} class="tick">
              <line x2="100%" y1={y} y2={y} />
              <text x="-8" y={y} dy="4">{formatValue(chart, tick).replace(/\.0+(?!\d)/, "")}</text>
            </g>
          );
        })}
        {bars.map(({ start }, index) => <Column key={start} chart={chart} index={index} />)}
      </svg>
      <figcaption>
        {series.map(({ name, spend }, index) => (
          <span key={name} class={`legend series-${index}`}>
            {name}
            <span class="muted">
              {measure === "tokens" ? formatTokens(spend.total_tokens) : formatCost(spend)}
            </span>
          </span>
        ))}
      </figcaption>
    </figure>
  );
}
