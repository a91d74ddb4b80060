// Writes the table of stores in docs/reliability.md.
import { type Store, STORES } from "../src/support/store/stores.ts";

export const PAGE = new URL("../docs/reliability.md", import.meta.url);
const TABLE = /^\| Store \| Version \|.*\n(?:\|.*\n)+/m;

function rowOf({ path, version, format, ifDeleted }: Store): string {
  const place = /^[<~]/.test(path) ? path : `<state_dir>/${path}`;
  return `| \`${place}\` | ${version ? `${version}: ${format}` : format} | ${ifDeleted} |\n`;
}

export function withStoresTable(page: string): string {
  if (!TABLE.test(page)) throw new Error("docs/reliability.md has no table of stores.");
  const head = "| Store | Version | If you delete it |\n| --- | --- | --- |\n";
  return page.replace(TABLE, () => head + Object.values(STORES).map(rowOf).join(""));
}

if (import.meta.main) Deno.writeTextFileSync(PAGE, withStoresTable(Deno.readTextFileSync(PAGE)));
