// Every address is relative: the layout's <base> puts it under the dashboard's own path.

type Query = Record<string, string | number | undefined>;

/** `path` with those of `query` that have a value. */
export function linkTo(path: string, query: Query = {}): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== "");
  const search = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  return search.size > 0 ? `${path}?${search}` : path;
}

function segment(text: string): string {
  return encodeURIComponent(text.toWellFormed());
}

export function sessionLink(id: string, query?: Query): string {
  return linkTo(`sessions/${segment(id)}`, query);
}

export function pingLink(inbox: string, reference: string): string {
  return `pings/${segment(inbox)}/${segment(reference)}`;
}
