import { assert, assertEquals } from "@std/assert";
import { clientOf, faultOf, testContract } from "../../pings/forges/contract.ts";
import { Gitea } from "../../support/gitea.ts";

testContract("a real Gitea", () => Gitea.start(), {
  async "names a scope that the token lacks"({ server, repo }) {
    const forge = await clientOf(server, {
      FORGE_TOKEN: await server.newToken("me", ["read:user"]),
    });
    const { message, hint } = await faultOf(() => forge.repository(repo), "missing_scope");
    assert(/read:repository/.test(message) && /read:repository/.test(hint), message);
  },

  async "gives an owner a private repository's log"({ server, repo, opened }) {
    const job = { name: "unit", state: "failed", step: "Run it", log: "boom\n" };
    await server.call("PATCH", `/repos/${repo}`, { private: true });
    await server.addWorkflow(repo, job);
    const { sha } = await opened();
    await server.setCheck(repo, sha, job);
    const forge = await clientOf(server, { FORGE_TOKEN: await server.newToken("root") });
    const check = (await forge.checks(repo, sha)).find(({ state }) => state === "failed");
    assert((await new Response(await forge.log(check)).text()).endsWith(" boom\n"));
  },

  async "trusts nobody who may only read, though we are no admin"({ server, forge, repo, opened }) {
    const { pull } = await opened();
    const logins = ["reader", "guest", "helper"];
    for (const login of logins) await server.addUser(login);
    const units = ["repo.code", "repo.issues", "repo.pulls"];
    const team = { name: "readers", permission: "read", includes_all_repositories: true, units };
    const { id } = await server.call("POST", "/orgs/acme/teams", team);
    await server.call("PUT", `/teams/${id}/members/reader`);
    await server.call("PUT", `/repos/${repo}/collaborators/guest`, { permission: "read" });
    await server.call("PUT", `/repos/${repo}/collaborators/helper`, { permission: "write" });
    for (const author of [...logins, "maintainer", "root"]) {
      await server.comment(pull, "Hi", { author });
    }
    const writers = [];
    for (const { author } of (await forge.feedback(pull)).comments) {
      if (await forge.mayWrite(repo, author)) writers.push(author.login);
    }
    assertEquals(writers, ["helper", "maintainer", "root"]);
  },
});
