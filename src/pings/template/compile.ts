// Turns a syntax tree into closures, so that rendering walks no tree.
import { didYouMean } from "../../support/suggest.ts";
import { MAX_CALL_DEPTH, MAX_VALUE_LENGTH, Problem, TemplateError } from "./error.ts";
import { FUNCTIONS, type TemplateFunction } from "./functions.ts";
import type { Place } from "./lexer.ts";
import type { Control, Expression, Statement, Tree } from "./parser.ts";
import type { Run } from "./run.ts";
import {
  fieldOf,
  isAbsent,
  isNumeric,
  isObject,
  isTrue,
  kindOf,
  sortedKeys,
  toText,
} from "./values.ts";

/** What is known at a point of a template while it compiles: above all, its variables' slots. */
class Scope {
  readonly #slots = new Map<string, number>();
  readonly #counter: { slots: number };
  /** How many blocks enclose it. */
  readonly depth: number;
  readonly isInRange: boolean;

  /** With no parent it is the top of a template, where `$` has slot 0. */
  constructor(private readonly parent?: Scope, { isRange = false } = {}) {
    this.#counter = parent ? parent.#counter : { slots: 0 };
    this.depth = parent ? parent.depth + 1 : 0;
    this.isInRange = isRange || (parent?.isInRange ?? false);
    if (!parent) this.declare("$");
  }

  declare(name: string): number {
    this.#slots.set(name, this.#counter.slots);
    return this.#counter.slots++;
  }

  slotOf(name: string, line: number): number {
    const slot = this.#slots.get(name) ?? this.parent?.slotOf(name, line);
    if (slot !== undefined) return slot;
    throw new TemplateError(line, `undefined variable ${name}; declare it with ${name} := …`);
  }
}

type Evaluate = (dot: unknown, run: Run) => unknown;
type Of<Kind> = Extract<Expression, { kind: Kind }>;

/** A result of this length took long enough to be worth a look at the clock. */
const SLOW_LENGTH = 64 * 1024;

function failureAt({ line, text }: Place, cause: string): TemplateError {
  return new TemplateError(line, `at <${text}>: ${cause}`);
}

function compilePath(path: Of<"path">, scope: Scope): Evaluate {
  const from = compileExpression(path.from, scope);
  const { keys } = path;
  return (dot, run) => {
    let value = from(dot, run);
    for (const key of keys) {
      if (isObject(value)) value = fieldOf(value, key);
      else if (isAbsent(value)) return undefined;
      else throw failureAt(path, `cannot read the field ${key} of ${kindOf(value)}`);
    }
    return value;
  };
}

/** The slots that a `:=` or `=` writes to. */
function slotsOf({ names, declares, line }: Of<"store">, scope: Scope): number[] {
  return names.map((name) => declares ? scope.declare(name) : scope.slotOf(name, line));
}

function compileStore(store: Of<"store">, scope: Scope): Evaluate {
  const value = compileExpression(store.value, scope);
  const [slot] = slotsOf(store, scope);
  return (dot, run) => run.variables[slot] = value(dot, run);
}

function checkArgumentCount(call: Of<"call">, [least, most]: TemplateFunction["takes"]): void {
  const { length } = call.args;
  if (length >= least && length <= most) return;
  const bound = length < least ? least : most;
  const qualifier = least === most ? "" : length < least ? "at least " : "at most ";
  const wanted = `${qualifier}${bound} argument${bound === 1 ? "" : "s"}`;
  throw failureAt(call, `${call.name} takes ${wanted}, but has ${length}`);
}

/** `and` and `or` give the argument that decides, and evaluate none after it. */
function compileLogic(call: Of<"call">, scope: Scope): Evaluate {
  checkArgumentCount(call, [1, Infinity]);
  const args = call.args.map((arg) => compileExpression(arg, scope));
  const deciding = call.name === "or";
  return (dot, run) => {
    let value: unknown;
    for (const arg of args) {
      value = arg(dot, run);
      if (isTrue(value) === deciding) break;
    }
    return value;
  };
}

function functionOf({ name, line }: Of<"call">): TemplateFunction {
  if (Object.hasOwn(FUNCTIONS, name)) return FUNCTIONS[name];
  const hint = didYouMean(name, Object.keys(FUNCTIONS)) ?? `For a field, write .${name}`;
  throw new TemplateError(line, `unknown function "${name}". ${hint}`);
}

function compileCall(call: Of<"call">, scope: Scope): Evaluate {
  if (call.name === "and" || call.name === "or") return compileLogic(call, scope);
  const { takes, apply, expectsMissing, ignoresDigits } = functionOf(call);
  checkArgumentCount(call, takes);
  const compileArg = expectsMissing ? compileExpression : compileNeeded;
  const args = call.args.map((arg) => {
    const evaluate = compileArg(arg, scope);
    return ignoresDigits ? evaluate : notingUse(arg, evaluate);
  });
  return (dot, run) => {
    const values = args.map((arg) => arg(dot, run));
    try {
      return checkedResult(apply(values), call, run);
    } catch (error) {
      // A RangeError is a string or a stack that outgrew the engine.
      const isOurs = error instanceof Problem || error instanceof RangeError;
      throw isOurs ? failureAt(call, error.message) : error;
    }
  };
}

function checkedResult(result: unknown, { line }: Place, run: Run): unknown {
  if (typeof result !== "string" || result.length < SLOW_LENGTH) return result;
  if (result.length > MAX_VALUE_LENGTH) {
    throw new Problem(`the result is longer than ${MAX_VALUE_LENGTH} characters`);
  }
  run.checkTime(line);
  return result;
}

/** For a value whose digits may show, unless the template made it and the data did not. */
function notingUse(expression: Expression, evaluate: Evaluate): Evaluate {
  const isLength = expression.kind === "call" && expression.name === "len";
  if (isLength || expression.kind === "constant") return evaluate;
  return (dot, run) => {
    const value = evaluate(dot, run);
    run.noteUse(value);
    return value;
  };
}

/** For a value that ought to be there, unlike one that `if` or `default` is about to test. */
function compileNeeded(expression: Expression, scope: Scope): Evaluate {
  const evaluate = compileExpression(expression, scope);
  if (expression.kind === "constant") return evaluate;
  return (dot, run) => {
    const notedBefore = run.missingCount;
    const value = evaluate(dot, run);
    // In `upper .name`, the field is to blame and not the call.
    if (isAbsent(value) && run.missingCount === notedBefore) run.noteMissing(expression.text);
    return value;
  };
}

function compileExpression(expression: Expression, scope: Scope): Evaluate {
  switch (expression.kind) {
    case "constant":
      return () => expression.value;
    case "dot":
      return (dot) => dot;
    case "variable": {
      const slot = scope.slotOf(expression.name, expression.line);
      return (_dot, run) => run.variables[slot];
    }
    case "path":
      return compilePath(expression, scope);
    case "call":
      return compileCall(expression, scope);
    case "store":
      return compileStore(expression, scope);
  }
}

type Jump = "break" | "continue";
export type Execute = (dot: unknown, run: Run) => Jump | void;

interface Items {
  count: number;
  keyAt(index: number): unknown;
  itemAt(index: number): unknown;
}

function itemsOf(value: unknown, place: Place): Items {
  const same = (index: number): number => index;
  if (Array.isArray(value)) return { count: value.length, keyAt: same, itemAt: (at) => value[at] };
  if (isObject(value)) {
    const keys = sortedKeys(value);
    return { count: keys.length, keyAt: (at) => keys[at], itemAt: (at) => value[keys[at]] };
  }
  if (isAbsent(value) || (isNumeric(value) && Number.isInteger(Number(value)))) {
    return { count: Number(value ?? 0), keyAt: same, itemAt: same };
  }
  throw failureAt(place, `cannot range over ${kindOf(value)}`);
}

class Compiler {
  readonly #named = new Map<string, Execute>();

  constructor(private readonly tree: Tree) {}

  compile(): Execute {
    for (const [name, body] of this.tree.named) {
      this.#named.set(name, this.#block(body, new Scope()));
    }
    return this.#block(this.tree.main, new Scope());
  }

  #block(statements: Statement[], scope: Scope): Execute {
    const steps = statements.map((statement) => this.#statement(statement, scope));
    if (steps.length === 1) return steps[0];
    return (dot, run) => {
      for (const step of steps) {
        const jump = step(dot, run);
        if (jump) return jump;
      }
    };
  }

  #statement(statement: Statement, scope: Scope): Execute {
    switch (statement.kind) {
      case "text":
        return (_dot, run) => run.write(statement.text, statement.line);
      case "print": {
        const value = notingUse(statement.value, compileNeeded(statement.value, scope));
        return (dot, run) => run.write(toText(value(dot, run)), statement.value.line);
      }
      case "evaluate": {
        const value = compileExpression(statement.value, scope);
        return (dot, run) => void value(dot, run);
      }
      case "if":
      case "with":
        return this.#branch(statement, new Scope(scope));
      case "range":
        return this.#range(statement, new Scope(scope));
      case "template":
        return this.#call(statement, scope);
      case "break":
      case "continue": {
        const { kind, line } = statement;
        if (!scope.isInRange) throw new TemplateError(line, `{{ ${kind} }} is outside a range`);
        return () => kind;
      }
    }
  }

  #branch(control: Control, scope: Scope): Execute {
    const subject = compileExpression(control.subject, scope);
    const body = this.#block(control.body, new Scope(scope));
    const otherwise = this.#block(control.otherwise, new Scope(scope));
    const movesDot = control.kind === "with";
    return (dot, run) => {
      const value = subject(dot, run);
      return isTrue(value) ? body(movesDot ? value : dot, run) : otherwise(dot, run);
    };
  }

  #range(control: Control, scope: Scope): Execute {
    const store = control.subject.kind === "store" ? control.subject : undefined;
    const source = store?.value ?? control.subject;
    const compileSource = control.otherwise.length > 0 ? compileExpression : compileNeeded;
    const subject = compileSource(source, scope);
    const slots = store ? slotsOf(store, scope) : [];
    const [itemSlot, keySlot] = slots.toReversed();
    const body = this.#block(control.body, new Scope(scope, { isRange: true }));
    const otherwise = this.#block(control.otherwise, new Scope(scope));
    return (dot, run) => {
      const value = subject(dot, run);
      for (const slot of slots) run.variables[slot] = value;
      const { count, keyAt, itemAt } = itemsOf(value, source);
      if (count <= 0) return otherwise(dot, run);
      for (let index = 0; index < count; index++) {
        run.step(source.line);
        const item = itemAt(index);
        if (itemSlot !== undefined) run.variables[itemSlot] = item;
        if (keySlot !== undefined) run.variables[keySlot] = keyAt(index);
        if (body(item, run) === "break") break;
      }
    };
  }

  #call({ name, data, line }: Extract<Statement, { kind: "template" }>, scope: Scope): Execute {
    if (!this.tree.named.has(name)) {
      throw new TemplateError(line, `template ${JSON.stringify(name)} is not defined`);
    }
    const argument = data && compileExpression(data, scope);
    return (dot, run) => {
      const value = argument?.(dot, run);
      const { variables, callDepth } = run;
      run.step(line);
      run.callDepth += scope.depth + 1;
      if (run.callDepth > MAX_CALL_DEPTH) {
        throw new TemplateError(line, `templates and blocks nest more than ${MAX_CALL_DEPTH} deep`);
      }
      run.variables = [value];
      this.#named.get(name)!(value, run);
      run.variables = variables;
      run.callDepth = callDepth;
    };
  }
}

export function compile(tree: Tree): Execute {
  return new Compiler(tree).compile();
}
