/** A failure that the user can fix. It is printed with its hint and no stack trace. */
export class UserError extends Error {
  readonly exitCode: number = 1;

  /** `message` names the cause, `hint` the way forward. */
  constructor(message: string, readonly hint?: string) {
    super(message);
  }
}

/** Bad usage or a bad config. */
export class UsageError extends UserError {
  override readonly exitCode: number = 2;
}

/** The message of anything thrown: users' code may throw what it likes. */
export function messageOf(thrown: unknown): string {
  if (thrown instanceof Error) return thrown.message;
  return typeof thrown === "string" ? thrown : Deno.inspect(thrown);
}

/** The result of `action`, or undefined where its file is not there. */
export function unlessMissing<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}
