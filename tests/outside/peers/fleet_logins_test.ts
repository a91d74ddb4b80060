import {
  createAccount,
  createOperator,
  createUser,
  encodeAccount,
  encodeOperator,
  encodeUser,
  fmtCreds,
} from "@nats-io/jwt";
import { assert, assertEquals } from "@std/assert";
import { Home, ROOT } from "../../support/home.ts";
import { Host, Nats } from "../../support/nats.ts";

const SECRET = 'secret: { file: "~/login" }';

async function operatorMode() {
  const [operator, system, account, user] = [
    createOperator(),
    createAccount(),
    createAccount(),
    createUser(),
  ];
  const any = {
    conn: -1,
    subs: -1,
    data: -1,
    payload: -1,
    imports: -1,
    exports: -1,
    wildcards: true,
  };
  const storage = { mem_storage: -1, disk_storage: -1, streams: -1, consumer: -1 };
  const signed = (keys, limits) => encodeAccount("a", keys, { limits }, { signer: operator });
  const settings = `operator: "${await encodeOperator("o", operator)}"
    system_account: ${system.getPublicKey()}
    resolver: MEMORY
    resolver_preload {
      ${system.getPublicKey()}: "${await signed(system, any)}"
      ${account.getPublicKey()}: "${await signed(account, { ...any, ...storage })}"
    }`;
  const creds = new TextDecoder().decode(fmtCreds(await encodeUser("u", user, account), user));
  return [settings, "\ufeff" + creds.replaceAll("\n", " \r\n")];
}

function nkeyLogin() {
  const user = createUser();
  const settings = `authorization { users: [{ nkey: ${user.getPublicKey()} }] }`;
  return [settings, new TextDecoder().decode(user.getSeed())];
}

const LOGINS = {
  "a token": () => ['authorization { token: "not-a-real-token" }', "not-a-real-token\n"],
  "a password": () => ['authorization { user: u, password: "not:real" }', "u:not:real"],
  "an NKey seed": nkeyLogin,
  "a credentials file, saved on Windows": operatorMode,
};

for (const [kind, make] of Object.entries(LOGINS)) {
  Deno.test(`${kind} lets a host in, and doctor names a wrong one`, async () => {
    const [settings, login] = await make();
    await using hub = new Home();
    await using host = new Host("box", [await Nats.start(hub, settings)], SECRET);
    host.write("login", "a-wrong-secret");
    await host.doctorSays(/the server refuses these credentials/);
    host.write("login", login);
    const collector = await host.linked();
    await host.doctorSays(/knows 1 host/);
    assert(!collector.stderr.includes(login.trim()));
  });
}

Deno.test("doctor says when the server has no JetStream", async () => {
  await using hub = new Home();
  await using host = new Host("box", [await Nats.start(hub, "", { jetstream: false })]);
  await host.doctorSays(/has no JetStream[^]*nats-server --jetstream/);
});

Deno.test("TLS works with a private CA and a client's certificate, and is not silently dropped", async () => {
  await using hub = new Home();
  const openssl = async (words) =>
    assertEquals(await hub.spawn(["openssl", ...words.split(" ")]).exited, 0);
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
  await openssl(`${request} -keyout ca.key -out ca.pem -subj /CN=ca`);
  await openssl(
    `${request} -keyout key.pem -out cert.pem -subj /CN=hub -CA ca.pem -CAkey ca.key ` +
      "-addext subjectAltName=DNS:localhost,IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
  );
  const [ca, cert, key] = ["ca", "cert", "key"].map((name) => hub.path(`${name}.pem`));
  const nats = await Nats.start(
    hub,
    `tls { ca_file: "${ca}", cert_file: "${cert}", key_file: "${key}", verify: true }`,
  );
  await using box = new Host("box", [nats], "tls: {}");
  await box.doctorSays(/TLS failed/);
  box.join([{ url: (await Nats.start(hub)).url.replace("nats:", "tls:") }]);
  await box.doctorSays(/TLS failed/);

  for (
    const [files, fault] of [
      [{ key: hub.write("empty.pem", "") }, /empty\.pem holds no private key/],
      [{ cert: key }, /key\.pem holds no certificate/],
      [{ key: hub.path("ca.key") }, /ca\.key is not the key of/],
    ]
  ) {
    box.join([nats], `tls: ${JSON.stringify({ ca, cert, key, ...files })}`);
    await box.doctorSays(fault);
  }

  const pasted = hub.write("pasted.pem", hub.read(ca).replaceAll("\n", "\r  "));
  const both = hub.write("both.pem", hub.read(key) + hub.read(cert));
  const tls = `tls: ${JSON.stringify({ ca: pasted, cert: both, key: both })}`;
  box.join([nats], tls);
  await using laptop = new Host("laptop", [{ url: `tls://localhost:${nats.port}` }], tls);
  await Promise.all([box.linked(), laptop.linked()]);
  await box.run(["send", "laptop", "-"], { stdin: "x".repeat(2_000_000) });
  assertEquals((await laptop.received("laptop", 1))[0].length, 2_000_000);
});

Deno.test("the permissions in the docs are enough, and hold a host to its name", async () => {
  const page = Deno.readTextFileSync(`${ROOT}/docs/fleet.md`);
  const [permissions] = /^permissions: \{[^]*?^\}/m.exec(page);
  const users = ["box", "laptop"].map((name) =>
    `{ user: ${name}, password: not-real, ${permissions.replaceAll("laptop", name)} }`
  );
  await using hub = new Home();
  const nats = await Nats.start(hub, `authorization { users: [${users}] }`);
  await using box = new Host("box", [nats], SECRET);
  await using laptop = new Host("laptop", [nats], SECRET);
  laptop.write("login", "box:not-real");
  await laptop.doctorSays(/does not let this login/);
  for (const host of [box, laptop]) host.write("login", `${host.name}:not-real`);
  await (await laptop.linked()).stop();
  await box.linked();
  await box.json(["send", "laptop", "hello"]);
  await box.doctorSays(/backlog of 1 message/);
  await laptop.linked();
  assertEquals(await laptop.received("laptop", 1), ["hello"]);
});
