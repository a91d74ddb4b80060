// Holds the client's requests and the stand-in's answers to GitHub's own descriptions of its API.
import { assert, assertEquals } from "@std/assert";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { testContract } from "../../pings/forges/contract.ts";
import { GitHubStandIn } from "../../support/github.ts";
import { ROOT } from "../../support/home.ts";

const FOLDER = `${ROOT}/.cache/octokit`;

async function install() {
  const list = Deno.readTextFileSync(`${import.meta.dirname}/octokit/package.json`);
  const done = `${FOLDER}/installed.json`;
  if (existsSync(done) && Deno.readTextFileSync(done) === list) return;
  Deno.mkdirSync(FOLDER, { recursive: true });
  Deno.writeTextFileSync(`${FOLDER}/package.json`, list);
  const args = ["install", "--prefix", FOLDER, "--ignore-scripts", "--no-audit", "--no-fund"];
  const { success, stderr } = await new Deno.Command("npm", { args }).output();
  assert(success, new TextDecoder().decode(stderr));
  Deno.writeTextFileSync(done, list);
}

const read = (path) => Deno.readTextFileSync(`${FOLDER}/node_modules/@octokit/${path}`);

class Description {
  constructor(name: string) {
    this.document = JSON.parse(read(`openapi/generated/${name}.json`));
  }

  resolve(node) {
    const keys = node?.$ref?.split("/").slice(1);
    return keys ? this.resolve(keys.reduce((inner, key) => inner[key], this.document)) : node;
  }

  /** The route with the fewest blanks that fits. A ref may have slashes. */
  operation(method: string, path: string) {
    const blanks = (template) => template.split("{").length;
    const [template] = Object.keys(this.document.paths).filter((template) => {
      const source = template.replace(/\{ref\}$/, ".+").replace(/\{[^}]+\}/g, "[^/]+");
      return new RegExp(`^${source}$`).test(path) && this.document.paths[template][method];
    }).sort((a, b) => blanks(a) - blanks(b) || b.length - a.length);
    assert(template, `There is no ${method} ${path}`);
    return { template, ...this.document.paths[template][method] };
  }

  /** What in `value` the schema does not allow. An answer may leave fields out, and a request not. */
  faults(value, node, at: string, isRequest = false) {
    const schema = this.resolve(node);
    if (value === null) return schema.nullable ? [] : [`${at} is null`];
    const choices = schema.oneOf ?? schema.anyOf ?? schema.allOf;
    if (choices) {
      const all = choices.map((choice) => this.faults(value, choice, at, isRequest));
      return all.sort((a, b) => a.length - b.length)[0];
    }
    const type = Array.isArray(value)
      ? "array"
      : Number.isInteger(value)
      ? "integer"
      : typeof value;
    if (type !== schema.type) return [`${at} is ${type}, not ${schema.type}`];
    if (schema.enum && !schema.enum.includes(value)) return [`${at} cannot be ${value}`];
    if (type === "array") {
      return value.flatMap((it) => this.faults(it, schema.items, at, isRequest));
    }
    if (type !== "object") return [];
    const missing = isRequest ? schema.required?.filter((key) => !(key in value)) ?? [] : [];
    return Object.entries(value).flatMap(([key, it]) =>
      schema.properties?.[key]
        ? this.faults(it, schema.properties[key], `${at}.${key}`, isRequest)
        : `${at}.${key} is unknown`
    ).concat(missing.map((key) => `${at}.${key} is missing`));
  }

  faultsOf({ method, path, query, body, status, answer }) {
    const { template, parameters = [], requestBody, responses } = this.operation(
      method.toLowerCase(),
      path,
    );
    const schemaOf = (node) => this.resolve(node).content["application/json"].schema;
    const faults = Object.entries(query).flatMap(([key, text]) => {
      const known = parameters.map((it) => this.resolve(it)).find(({ name }) => name === key);
      const value = known?.schema.type === "integer" ? Number(text) : text;
      return known ? this.faults(value, known.schema, key) : `?${key} is unknown`;
    });
    if (body) faults.push(...this.faults(body, schemaOf(requestBody), "body", true));
    if ([200, 201, 302].includes(status) && !responses[status]) faults.push(`no status ${status}`);
    else if (status < 300) {
      faults.push(...this.faults(answer, schemaOf(responses[status]), "answer"));
    }
    return { template, faults: faults.map((fault) => `${method} ${template}: ${fault}`) };
  }
}

const requests = [];

for (const isFineGrained of [false, true]) {
  testContract(
    `GitHub, recorded (fine-grained: ${isFineGrained})`,
    () => Object.assign(new GitHubStandIn(), { isFineGrained, requests }),
    {
      async "asks who may write without that right"({ server, forge, repo, opened }) {
        const { pull } = await opened();
        server.addUser("me", { mayWrite: false });
        server.review(pull);
        assert(await forge.mayWrite(repo, (await forge.feedback(pull)).reviews[0].author));
      },
    },
  );
}

for (const name of ["api.github.com", "ghes-3.17"]) {
  Deno.test(`every request and answer fits the description of ${name}`, async () => {
    await install();
    const description = new Description(name);
    assertEquals(
      description.faults({ nickname: "", id: "1" }, {
        $ref: "#/components/schemas/simple-user",
      }, "user"),
      ["user.nickname is unknown", "user.id is string, not integer"],
    );
    // A redirect leads to /repositories/ID, which the description leaves out.
    const rest = requests.filter(({ path }) => !/^\/(graphql|repositories)\b/.test(path));
    const results = rest.map((request) => description.faultsOf(request));
    assertEquals([...new Set(results.flatMap(({ faults }) => faults))], []);
    assertEquals(new Set(results.map(({ template }) => template)).size, 16);
  });
}

Deno.test("each GraphQL query fits the schema, and gets the answer that the schema gives", async () => {
  await install();
  const { buildClientSchema, graphql } = createRequire(`${FOLDER}/`)(
    `${FOLDER}/node_modules/graphql`,
  );
  const schema = buildClientSchema(JSON.parse(read("graphql-schema/schema.json")));
  const asked = requests.filter(({ path }) => path === "/graphql");
  assertEquals(new Set(asked.map(({ body }) => body.query)).size, 2);
  for (const { body, answer } of asked) {
    const result = await graphql({
      schema,
      source: body.query,
      variableValues: body.variables,
      rootValue: answer.data,
      typeResolver: () => "PullRequestReview",
    });
    assertEquals(JSON.parse(JSON.stringify(result)), answer);
  }
});
