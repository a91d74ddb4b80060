import { MAX_RUN_MS, MAX_STEPS, TemplateError } from "./error.ts";
import { hasLostDigits } from "./values.ts";

/** Reading the clock costs more than the usual template does. */
const UNTIMED_STEPS = 32;

/** The state of one rendering. */
export class Run {
  output = "";
  /** Of the template being run, by the slots that `Scope` gave out. */
  variables: unknown[];
  callDepth = 0;
  /** The fields that had no value, as the template spells them. */
  missing?: Set<string>;
  missingCount = 0;
  #usedNumbers?: Set<number>;
  #usedContainer = false;
  #steps = 0;
  #deadline?: number;

  constructor(data: unknown, private readonly maxLength: number) {
    this.variables = [data];
  }

  write(text: string, line: number): void {
    if (this.output.length + text.length > this.maxLength) {
      const cause = `the output is longer than ${this.maxLength} characters; cut it with trunc`;
      throw new TemplateError(line, cause);
    }
    this.output += text;
  }

  step(line: number): void {
    if (++this.#steps > MAX_STEPS) {
      throw new TemplateError(line, `it took more than ${MAX_STEPS} steps of range and template`);
    }
    if (this.#steps > UNTIMED_STEPS) this.checkTime(line);
  }

  checkTime(line: number): void {
    const now = performance.now();
    if (now > (this.#deadline ??= now + MAX_RUN_MS)) {
      throw new TemplateError(line, `it ran for more than ${MAX_RUN_MS / 1000} s`);
    }
  }

  noteMissing(field: string): void {
    (this.missing ??= new Set()).add(field);
    this.missingCount++;
  }

  /** Notes that the output may depend on the digits of this value, or of numbers inside it. */
  noteUse(value: unknown): void {
    if (typeof value === "number") (this.#usedNumbers ??= new Set()).add(value);
    else if (typeof value === "object" && value !== null) this.#usedContainer = true;
  }

  /** Whether this run could have gone another way with the numbers as `json` spells them. */
  needsDigitsOf(json: string): boolean {
    if (this.#usedContainer) return hasLostDigits(json, () => true);
    const used = this.#usedNumbers;
    return used !== undefined && hasLostDigits(json, (value) => used.has(value));
  }
}
