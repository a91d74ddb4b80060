/** A request written by hand, for what `fetch` will not send: odd hosts, and bodies that stall. */
export class RawRequest implements Disposable {
  private constructor(private readonly conn: Deno.Conn) {}

  /** Connects, and sends the head. */
  static async open(url: string, line: string, headers: Record<string, string | number> = {}) {
    const { hostname, port, host } = new URL(url);
    const request = new RawRequest(await Deno.connect({ hostname, port: Number(port) }));
    const fields = Object.entries({ host, ...headers }).map((field) => field.join(": "));
    await request.send([`${line} HTTP/1.1`, ...fields, "\r\n"].join("\r\n"));
    return request;
  }

  async send(data: string | Uint8Array) {
    const bytes = typeof data === "string" ? new TextEncoder().encode(data) : data;
    for (let sent = 0; sent < bytes.length;) sent += await this.conn.write(bytes.subarray(sent));
  }

  /** The first answer's status and text. The status is 0 where the connection just ends. */
  async answer() {
    const buffer = new Uint8Array(65536);
    let text = "";
    while (true) {
      const count = await this.conn.read(buffer).catch(() => null);
      text += new TextDecoder().decode(buffer.subarray(0, count ?? 0));
      const [head, body] = text.split("\r\n\r\n");
      const bytes = body === undefined ? -1 : new TextEncoder().encode(body).length;
      const isWhole = bytes >= Number(/content-length: (\d+)/i.exec(head)?.[1]);
      if (isWhole || count === null) return { status: Number(head.split(" ")[1] ?? 0), text: body };
    }
  }

  [Symbol.dispose]() {
    this.conn.close();
  }
}

/** One whole request, with any headers. */
export async function rawRequest(url: string, line: string, headers = {}, body = "") {
  using request = await RawRequest.open(url, line, { "content-length": body.length, ...headers });
  await request.send(body);
  return await request.answer();
}
