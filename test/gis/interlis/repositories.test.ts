import { createHash } from "node:crypto";
import { once } from "node:events";
import { readdirSync, utimesSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type ModelOptions, readModels } from "../../../gis/index.js";
import { openSearch } from "../../../gis/interlis/repositories/search.js";
import { cleanUp } from "../../support/clean-up.js";
import { type Files, folderWith } from "../../support/files.js";
import { failure } from "../../support/project.js";
import { modelFile } from "./models.js";

const tags = (members: Record<string, string>) =>
  Object.entries(members)
    .map(([name, value]) => `<${name}>${value}</${name}>`)
    .join("");

function transfer(topic: string, className: string, objects: string[]) {
  const basket = objects.map((object) => tags({ [`${topic}.${className}`]: object })).join("");
  return `<?xml version="1.0"?><TRANSFER xmlns="http://www.interlis.ch/INTERLIS2.3">${tags({ DATASECTION: tags({ [topic]: basket }) })}</TRANSFER>`;
}

const md5 = (text: string) => createHash("md5").update(text).digest("hex");

const index = (...entries: Record<string, string>[]) =>
  transfer(
    "IliRepository20.RepositoryIndex",
    "ModelMetadata",
    entries.map((entry) => tags({ Name: "Base", SchemaLanguage: "ili2_3", Version: "1", ...entry })),
  );

function site(links: { parentSite?: string; subsidiarySite?: string }) {
  const members = Object.entries(links).map(([kind, value]) =>
    tags({ [kind]: tags({ "IliSite09.RepositoryLocation_": tags({ value }) }) }),
  );
  return transfer("IliSite09.SiteMetadata", "Site", [members.join("")]);
}

/** The files of a repository that has the model Base. */
function repository(version = "1", root = "") {
  const text = modelFile("Base", "", { version });
  return {
    [`${root}ilimodels.xml`]: index({ File: "a b/base.ili", md5: md5(text).toUpperCase() }),
    [`${root}a b/base.ili`]: text,
  };
}

/** Serves `files` on loopback. A number is answered as that status. */
async function serve(files: Record<string, string | number>) {
  const requests: { path: string; login: string | undefined }[] = [];
  const server = createServer((request, response) => {
    const path = decodeURIComponent(request.url?.slice(1) ?? "");
    requests.push({ path, login: request.headers.authorization });
    const answer = files[path] ?? 404;
    if (typeof answer === "number") response.writeHead(answer).end();
    else response.end(answer);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const stop = () => new Promise<void>((done) => server.close(() => done()).closeAllConnections());
  cleanUp(stop);
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, files, requests, stop };
}

/** A model that imports Base, with a cache of its own. */
function importer(files: Files = {}) {
  const folder = folderWith({ "main.ili": modelFile("Main", "IMPORTS Base;"), ...files });
  const cache = join(folder, "cache");
  const read = (options?: ModelOptions) => readModels(join(folder, "main.ili"), { cache, ...options });
  const version = async (options?: ModelOptions) => (await read(options)).models[0].imports[0].version;
  const cached = () => readdirSync(cache).map((name) => join(cache, name));
  return { folder, cache, read, version, cached };
}

test("an import is found beside the model by its content, in its newest version, before any modeldir", async () => {
  const { folder, read } = importer({
    "a.ili": modelFile("Base", "", { version: "9" }),
    "b.ILI": modelFile("Base", "", { version: "10" }),
    "c.ili": modelFile("Base", "", { version: "11", interlis: "2.4" }),
    "broken.ili": "!! MODEL Base\n/* MODEL Base",
    "lib/base.ili": modelFile("Base", "", { version: "12" }),
  });
  const { models, notes } = await read({ modeldir: join(folder, "lib") });
  expect(models[0].imports[0].version).toBe("10");
  expect(notes).toEqual([expect.stringMatching(/Base is taken from .*b\.ILI, and not from .*a\.ili/)]);
});

test("folders are searched in their order, through ilimodels.xml too, and one that is missing is an error", async () => {
  const { folder, version } = importer({ "one/x.ili": modelFile("Base"), ...repository("2", "two/") });
  expect(await version({ modeldir: `%ILI_DIR;${folder}/two;${folder}/one` })).toBe("2");
  expect(await version({ modeldir: [`${folder}/one`, `${folder}/two`] })).toBe("1");
  await expect(version({ modeldir: `${folder}/three` })).rejects.toThrow("is not a folder");
});

test("a cycle of imports, and a mistake in an imported file, are refused at their place", async () => {
  await expect(importer({ "b.ili": modelFile("Base", "IMPORTS Main;") }).read()).rejects.toThrow(
    "b.ili:3:9: The imports form a cycle: Main -> Base -> Main.",
  );
  await expect(importer({ "b.ili": modelFile("Base", "DOMAIN A = ;") }).read()).rejects.toThrow("b.ili:3:12: Expected");
});

test("no server is asked without a modeldir, even if an ilisite.xml lies beside the model", async () => {
  const server = await serve(repository());
  await expect(importer({ "ilisite.xml": site({ parentSite: server.url }) }).read()).rejects.toThrow("Cannot find");
  expect(server.requests).toEqual([]);
});

test("the index gives the end of the chain of versions, in the importer's INTERLIS", async () => {
  const entry = (Version: string, more = {}) => ({ Version, File: `${Version}.ili`, ...more });
  const server = await serve({
    "ilimodels.xml": index(
      entry("x", { SchemaLanguage: "ili2_4" }),
      entry("a", { precursorVersion: "b" }),
      entry("c"),
      entry("b", { precursorVersion: "c" }),
      entry("z", { precursorVersion: "a", browseOnly: "true" }),
    ),
    "a.ili": modelFile("Base", "", { version: "a" }),
  });
  expect(await importer().version({ modeldir: server.url })).toBe("a");
});

test("linked sites are searched, circles end, and the cache then answers without the server", async () => {
  const server = await serve(repository("1", "federal/"));
  Object.assign(server.files, {
    "canton/ilisite.xml": site({ subsidiarySite: `${server.url}/town` }),
    "town/ilisite.xml": site({ subsidiarySite: `${server.url}/canton/`, parentSite: `${server.url}/federal` }),
  });
  const { read, version, cached } = importer();
  const modeldir = `${server.url}/canton`;
  await expect(read({ modeldir, offline: true })).rejects.toThrow("is not in the cache");
  expect(server.requests).toEqual([]);
  expect(await version({ modeldir })).toBe("1");
  server.requests.length = 0;
  expect(await version({ modeldir })).toBe("1");
  for (const file of cached()) utimesSync(file, 0, 0);
  expect(await version({ modeldir, offline: true })).toBe("1");
  expect(server.requests).toEqual([]);
  await server.stop();
  expect((await read({ modeldir })).notes).toContainEqual(
    expect.stringMatching(/Cannot reach .* The copy in the cache is used/),
  );
});

test("a download with the wrong sum is refused, and a damaged cache is fetched again", async () => {
  const server = await serve({ ...repository(), "a b/base.ili": modelFile("Base", "", { version: "forged" }) });
  const { version, cached } = importer();
  await expect(version({ modeldir: server.url })).rejects.toThrow("has the MD5 sum");
  Object.assign(server.files, repository());
  expect(await version({ modeldir: server.url })).toBe("1");
  for (const file of cached()) writeFileSync(file, " ", { flag: "a" });
  await expect(version({ modeldir: server.url, offline: true })).rejects.toThrow("is not in the cache");
  expect(await version({ modeldir: server.url })).toBe("1");
});

test("an index is fetched again if it lacks the model or is a day old, and a bad answer does not replace it", async () => {
  const server = await serve({ "ilimodels.xml": index() });
  const { version, cached } = importer();
  const options = { modeldir: server.url };
  const age = () => cached().map((file) => utimesSync(file, 0, 0));
  await expect(version(options)).rejects.toThrow("Cannot find the model Base");
  Object.assign(server.files, repository("1"));
  expect(await version(options)).toBe("1");
  Object.assign(server.files, repository("2"));
  age();
  expect(await version(options)).toBe("2");
  for (const answer of ["<html>Sign in</html>", 503]) {
    server.files["ilimodels.xml"] = answer;
    age();
    expect(await version(options)).toBe("2");
  }
});

test("a server can lead neither to local files nor out of its repository", async () => {
  const { folder, read } = importer({ "lib/base.ili": modelFile("Base") });
  const server = await serve({
    "ilisite.xml": site({ parentSite: `${folder}/lib`, subsidiarySite: `file://${folder}/lib` }),
  });
  await expect(read({ modeldir: server.url })).rejects.toThrow("which is not an http or https URL");
  for (const [number, File] of ["../base.ili", "/base.ili", `${server.url}/base.ili`].entries()) {
    server.files[`${number}/ilimodels.xml`] = index({ File });
    await expect(read({ modeldir: `${server.url}/${number}` })).rejects.toThrow("not a path inside the repository");
  }
});

test("a password in the URL is sent to its server, and shown nowhere", async () => {
  const server = await serve(repository());
  const { models } = await importer().read({ modeldir: server.url.replace("//", "//me:s%40cret@") });
  expect(server.requests.map(({ login }) => login)).toEqual(Array(2).fill(`Basic ${btoa("me:s@cret")}`));
  expect(models[0].imports[0].source.file).toBe(`${server.url}/a%20b/base.ili`);
  expect((await failure(importer().read({ modeldir: "ftp://me:secret@127.0.0.1/" }))).message).not.toContain("secret");
});

test("an id of ilidata.xml gives its file", async () => {
  const files = tags({
    "DatasetIdx16.DataFile": tags({ file: tags({ "DatasetIdx16.File": tags({ path: "base.ini" }) }) }),
  });
  const server = await serve({
    "ilidata.xml": transfer("DatasetIdx16.DataIndex", "DatasetMetadata", [tags({ id: "base", version: "1", files })]),
    "base.ini": "[ch.ehi.ili2db]",
  });
  const search = openSearch(undefined, { modeldir: server.url, cache: importer().cache });
  expect([(await search.findData("base"))?.text, await search.findData("other")]).toEqual([
    "[ch.ehi.ili2db]",
    undefined,
  ]);
});
