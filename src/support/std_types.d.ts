// The npm build of @std ships no types, so what we use is declared here.
declare module "@std/yaml" {
  export function parse(text: string, options?: { schema?: "core" | "default" }): unknown;
  export function stringify(value: unknown): string;
}
