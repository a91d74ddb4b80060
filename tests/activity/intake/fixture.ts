import type { Observation } from "../../../src/activity/intake/observation.ts";
import { IntakeStore } from "../../../src/activity/intake/store/intake_store.ts";
import { inTransaction } from "../../../src/support/store/database.ts";
import { WarmHome } from "../../support/warm_home.ts";
import { Fixture, START } from "../journal/fixture.ts";

export const time = (second: number) => START + second * 1000;

export class IntakeFixture extends Fixture {
  /** Of Claude Code's session `s1`, unless they say otherwise. */
  observe(observer: Observation["observer"], ...parts: Partial<Observation>[]) {
    const usual = { observer, agent: "claude", session: "s1", at: START };
    return inTransaction(
      this.db,
      () =>
        new IntakeStore(this.db, this.settings.activity)
          .add(parts.map((part) => ({ ...usual, ...part }))),
    );
  }
}

/** A home whose collector has `activity.listen` on a free port. */
export class ListeningHome extends WarmHome {
  configureActivity(keys = "", listen = "127.0.0.1:0") {
    return this.configure(
      `sources: { drop_folder: { path: "~/incoming" } }, activity: { listen: "${listen}", ${keys} },`,
    );
  }

  async listener(keys = "") {
    this.configureActivity(keys);
    const collector = await this.collector();
    const [, url] = await collector.printed(/taking activity.*?(http:\/\/[^\s"]+)/);
    const post = async (path: string, body: BodyInit | Uint8Array, headers = {}) => {
      const response = await fetch(url + path, { method: "POST", body: body as BodyInit, headers });
      const bytes = await response.bytes();
      const text = new TextDecoder().decode(bytes);
      return { status: response.status, headers: response.headers, bytes, text };
    };
    return { collector, url, post };
  }

  /** Each row as a list of its values. */
  async rows(sql: string) {
    return (await this.json(["query", sql])).map(Object.values);
  }
}
