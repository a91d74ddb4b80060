import { GitHubStandIn } from "../../support/github.ts";
import { GitLabStandIn } from "../../support/gitlab.ts";
import { testContract } from "./contract.ts";

testContract("GitHub", () => new GitHubStandIn());
testContract(
  "GitHub Enterprise, with a fine-grained token",
  () => Object.assign(new GitHubStandIn({ isEnterprise: true }), { isFineGrained: true }),
);
testContract("GitLab", () => new GitLabStandIn());
