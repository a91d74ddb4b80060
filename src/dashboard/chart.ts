// The arithmetic of the costs chart. views/chart.tsx draws it.
import type { CostRow } from "../activity/reports/costs.ts";
import { type Spend, sumSpend } from "../activity/reports/spend.ts";
import { localDay, type Span, spanAround, type Unit } from "../support/calendar.ts";

export type Measure = "dollars" | "tokens";

/** As many as there are colours. The smallest share the last one. */
const MAX_SERIES = 7;
const MAX_BARS = 240;
const OTHERS = "others";

interface Series {
  name: string;
  spend: Spend;
}

export interface Bar {
  /** When its day, week or month starts. */
  start: number;
  /** One for each series. */
  values: number[];
}

export interface Chart {
  unit: Unit;
  measure: Measure;
  /** The largest first. */
  series: Series[];
  /** In order, those with no use too. */
  bars: Bar[];
  /** Round values from 0 up. The last is the top of the chart. */
  ticks: number[];
}

function valueOf(spend: Spend, measure: Measure): number {
  return measure === "tokens" ? spend.total_tokens : spend.cost_usd ?? 0;
}

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** Steps of 1, 2 or 5 times a power of ten, that reach `highest` in six at most. */
export function ticksUpTo(highest: number, smallestStep: number): number[] {
  const rough = Math.max(highest / 6, smallestStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((times) => times * power).find((step) => step >= rough)!;
  const count = Math.max(1, Math.ceil(highest / step));
  return Array.from({ length: count + 1 }, (_, index) => index * step);
}

function seriesOf(rows: CostRow[], measure: Measure): Series[] {
  const all = [...Map.groupBy(rows.flatMap(({ parts = [] }) => parts), ({ key }) => key)]
    .map(([name, parts]) => ({ name, spend: sumSpend(parts) }))
    .sort((a, b) => valueOf(b.spend, measure) - valueOf(a.spend, measure));
  if (all.length <= MAX_SERIES) return all;
  const rest = all.splice(MAX_SERIES - 1).map(({ spend }) => spend);
  return [...all, { name: OTHERS, spend: sumSpend(rest) }];
}

function startsWithin({ since, until }: Span, unit: Unit): number[] {
  const starts: number[] = [];
  for (let end = until; end > since && starts.length < MAX_BARS; end = starts.at(-1)!) {
    starts.push(spanAround(end - 1, unit).since);
  }
  return starts.reverse();
}

/** `rows` are by `unit`, and stacked. */
export function toChart(rows: CostRow[], span: Span, unit: Unit, measure: Measure): Chart {
  const series = seriesOf(rows, measure);
  const partsByKey = new Map(rows.map(({ key, parts }) => [key, parts]));
  const bars = startsWithin(span, unit).map((start) => {
    const values = series.map(() => 0);
    const key = localDay(start).slice(0, unit === "month" ? 7 : undefined);
    for (const part of partsByKey.get(key) ?? []) {
      const index = series.findIndex(({ name }) => name === part.key);
      values[index < 0 ? values.length - 1 : index] += valueOf(part, measure);
    }
    return { start, values };
  });
  const highest = Math.max(0, ...bars.map(({ values }) => sum(values)));
  return {
    unit,
    measure,
    series,
    bars,
    ticks: ticksUpTo(highest, measure === "tokens" ? 1 : 0.01),
  };
}
