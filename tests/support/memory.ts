/** A process's resident memory in kB, now (`VmRSS`) or at its peak (`VmHWM`). It needs /proc. */
export function memoryKb(pid: number, field: "VmRSS" | "VmHWM"): number {
  const status = Deno.readTextFileSync(`/proc/${pid}/status`);
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)![1]);
}
