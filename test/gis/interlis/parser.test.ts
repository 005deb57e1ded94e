import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { type Interlis, ModelError, modelDiagram, readModels } from "../../../gis/index.js";
import { drawModels } from "../../../gis/interlis/diagram.js";
import { wordsOf } from "../../../gis/interlis/syntax/outline.js";
import { run } from "../../support/cli.js";
import { folderWith } from "../../support/files.js";
import { failure } from "../../support/project.js";
import { randomFrom } from "../../support/random.js";
import { fromText, modelFile, PIPES } from "./models.js";

/** Finds an element by its path from the model, such as "Network.Node.Code". */
function at({ models }: Interlis.ModelSet, path: string) {
  const children = (parent) => [...(parent.elements ?? []), ...(parent.roles ?? []), ...(parent.attributes ?? [])];
  return path.split(".").reduce((parent, name) => children(parent).find((child) => child.name === name), models.at(-1));
}

const leaves = (values: Interlis.EnumerationValue[]): string[] =>
  values.flatMap(({ name, children }) => (children.length ? leaves(children).map((leaf) => `${name}.${leaf}`) : name));

describe("the metamodel", () => {
  test("names lead to their definitions, also through an extended topic", async () => {
    const set = await readModels(PIPES);
    expect(set.all.map(({ name }) => name)).toEqual(["INTERLIS", "Pipes"]);
    expect(at(set, "Network.Valve").base).toBe(at(set, "Network.Node"));
    expect(at(set, "Town.Pipe").base).toBe(at(set, "Network.Pipe"));
    expect(at(set, "Town.Link.To").type.restrictions[0]).toBe(at(set, "Network.Valve"));
    expect(at(set, "Network").basketOid.qualifiedName).toBe("INTERLIS.UUIDOID");
    expect(at(set, "Note.Written").type.domain.qualifiedName).toBe("INTERLIS.XMLDate");
    expect(at(set, "Network.Wide.Size").source).toBe(at(set, "Network.Pipe.Diameter"));
    expect(at(set, "Network.Wide").attributes.map(({ name }) => name)).toEqual([
      "Route",
      "Zone",
      "Diameter",
      "Checked",
      "Size",
    ]);
  });

  test("an extension inherits what it does not say, and leaves its base as it is", async () => {
    const set = await readModels(PIPES);
    expect(leaves(at(set, "Status").type.values)).toEqual(["planned", "in_use.full", "in_use.partial", "closed"]);
    expect(leaves(at(set, "FineStatus").type.values).join(" ")).toBe(
      "planned in_use.full in_use.partial.night in_use.partial.day closed unknown",
    );
    expect(at(set, "Town.Pipe.Diameter").type).toMatchObject({
      range: { min: "10", max: "500" },
      unit: { name: "mm" },
    });
    expect(at(set, "Town.Pipe.Checked").type).toBe(at(set, "Network.Pipe.Checked").type);
  });

  test("roles have their default cardinalities, and UNIQUE can name the other end of an association", async () => {
    const set = await readModels(PIPES);
    expect(at(set, "Network.StartOutlet.Outlet").cardinality).toEqual({ min: 0, max: Infinity });
    expect(at(set, "Network.Fitting.Valve").cardinality).toEqual({ min: 0, max: 1 });
    const { name, perBasket, paths } = at(set, "Network.Pipe").constraints[1];
    expect([name, perBasket, paths.flat().map((step) => step.qualifiedName)]).toEqual([
      "OnePerStart",
      true,
      ["Pipes.Network.StartOutlet.Start", "Pipes.Network.Pipe.Diameter"],
    ]);
  });

  test("the notes name each view, graphic and constraint that gets no counterpart", async () => {
    const { notes } = await readModels(PIPES);
    expect(notes.map((note) => /^\S*Pipes\.ili:\d+:\d+: The (.*) is not/.exec(note)?.[1])).toEqual([
      "mandatory constraint Pipes.Code.Long",
      "unique constraint Pipes.Network.Node.Constraint2",
      "mandatory constraint Pipes.Network.Valve.Open",
      "plausibility constraint Pipes.Network.Valve.Constraint2",
      "set constraint Pipes.Network.Pipe.Constraint1",
      "existence constraint Pipes.Network.Pipe.Constraint3",
      "view Pipes.Network.Wide",
      "graphic Pipes.Network.Map",
    ]);
  });

  test("a translation is linked to its original, and must mirror it", async () => {
    const pair = (body: string) => `${modelFile("De", "DOMAIN Farbe = (rot, blau); STRUCTURE S = a: TEXT*5; END S;")}
      MODEL Fr AT "" VERSION "" TRANSLATION OF De ["1"] = ${body} END Fr.`;
    const set = await fromText(pair("DOMAIN Couleur = (rouge, bleu); STRUCTURE T = b: TEXT*5; END T;"));
    expect(at(set, "Couleur").type.values[1].translationOf.name).toBe("blau");
    expect(at(set, "T.b").translationOf.qualifiedName).toBe("De.S.a");
    await expect(fromText(pair("DOMAIN C = (rouge); STRUCTURE T = b: TEXT*5; END T;"))).rejects.toThrow(
      "has 1 elements",
    );
    await expect(fromText(pair("DOMAIN C = (a, b); STRUCTURE T = b: TEXT*6; END T;"))).rejects.toThrow(
      "b differs from De.S.a",
    );
  });

  test("a line that ili2c would skip is read, with a note", async () => {
    const set = await fromText(modelFile("M", "STRUCTURE S =\n!!\na: TEXT;\n!!\n\nb: TEXT; END S;"));
    expect(at(set, "S").attributes).toHaveLength(2);
    expect(set.notes).toEqual([expect.stringMatching(/^m\.ili:5:1: .* ili2c skips/)]);
  });

  test("the words that 2.4 reserves are names in 2.3", async () => {
    const body = "DOMAIN DATE = TEXT*8;";
    expect(at(await fromText(modelFile("M", body)), "DATE").type.maxLength).toBe(8);
    await expect(fromText(modelFile("M", body, { interlis: "2.4" }))).rejects.toThrow("m.ili:3:8");
  });

  test("comments and positions are the same however the file is saved", async () => {
    const body =
      '/* a /* nested */ one */ DOMAIN\n/** Höhe\n * über Meer */\n!!@ a="two\n!!@ lines"; b=é\n  D = 0 .. 9;';
    const text = modelFile("M", body);
    const files = {
      "utf8.ili": text,
      "bom-crlf.ili": `\uFEFF${text.replaceAll("\n", "\r\n").trimEnd()}`,
      "latin1-cr.ili": Buffer.from(text.replaceAll("\n", "\r"), "latin1"),
      "utf16.ili": Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
    };
    const folder = folderWith(files);
    for (const name of Object.keys(files)) {
      const { documentation, meta, position } = at(await readModels(join(folder, name)), "D");
      expect([documentation, Object.fromEntries(meta), position.line, position.column], name).toEqual([
        "Höhe\nüber Meer",
        { a: "two;lines", b: "é" },
        8,
        3,
      ]);
    }
  });
});

const inTopic = (body: string) => `TOPIC T = ${body} END T;`;

test.each([
  // In each case ^ marks the place that the error must give.
  ["DOMAIN A = TEXT*5 ^B = TEXT;", 'Expected ";", but found "B"'],
  ["STRUCTURE ^TYPE = END TYPE;", 'the reserved word "TYPE"'],
  ["STRUCTURE S = END ^Z;", "Expected END S"],
  ["DOMAIN H^öhe = TEXT;", 'The character "ö"'],
  ["^/* open /* */", "no end"],
  ['DOMAIN A = ^"open;', "no closing quote"],
  ["DOMAIN ^!!@ a = two words\nA = TEXT;", "meta-attribute"],
  ["STRUCTURE S (^ORDERED) = END S;", "not allowed here"],
  ["DOMAIN Colour = (a); STRUCTURE S = a: ^Color; END S;", 'Did you mean "Colour"?'],
  ["STRUCTURE S = a: ^XMLDate; END S;", 'Did you mean "INTERLIS.XMLDate"?'],
  ["STRUCTURE S = a: ^Units.Length; END S;", 'Add "IMPORTS Units;"'],
  ["DOMAIN A = 0 .. 1 [^km];", "No unit km"],
  ["STRUCTURE S EXTENDS ^S = END S;", "No structure S is defined before"],
  ["DOMAIN A EXTENDS ^B = TEXT; B EXTENDS A = TEXT;", "No domain B"],
  ["TOPIC A EXTENDS ^A = END A;", "No topic A"],
  ["IMPORTS ^M;", "must be defined before"],
  ["DOMAIN A = TEXT; ^STRUCTURE A = END A;", "already has the domain A"],
  ["STRUCTURE S = a: TEXT; ^a: TEXT; END S;", "already has the attribute a"],
  ["DOMAIN A = (a, b (c, ^c));", "the value c twice"],
  ["DOMAIN A = (a, b); B EXTENDS A = (^a);", "inherited already"],
  ["DOMAIN A = (a : FINAL); B EXTENDS A = (^b);", "FINAL"],
  ["DOMAIN A = (^a.b);", "dotted"],
  ["DOMAIN A = ^9 .. 1;", "above the maximum"],
  ["DOMAIN A = ^0 .. 9.99;", "same number of decimals"],
  ["DOMAIN A = TEXT; L = POLYLINE VERTEX ^A;", "is not a COORD"],
  ["STRUCTURE S = a: TEXT; END S; STRUCTURE U EXTENDS S = ^a: TEXT; END U;", "write a (EXTENDED)"],
  ["STRUCTURE S = ^a (EXTENDED): TEXT; END S;", "inherits no attribute"],
  ["STRUCTURE S = a: TEXT*5; END S; STRUCTURE U EXTENDS S = ^a (EXTENDED): TEXT*6; END U;", "longer than 5"],
  ["DOMAIN A = 0 .. 9; ^B EXTENDS A = 0 .. 10;", "not within 0 .. 9"],
  ["DOMAIN A = 0 .. 9; ^B EXTENDS A = TEXT;", "its type is text"],
  ["STRUCTURE S (FINAL) = END S; ^STRUCTURE U EXTENDS S = END U;", "which is FINAL"],
  ["STRUCTURE S = ^a: BAG OF TEXT; END S;", "need a structure"],
  ["STRUCTURE S = a: BAG ^{3..1} OF S; END S;", "above the maximum"],
  [inTopic("CLASS C = ^a: NUMERIC; END C;"), "needs a range"],
  [inTopic("CLASS C = END C; CLASS D = a: ^C; END D;"), "found the class M.T.C"],
  [inTopic("^CLASS C (EXTENDED) = END C;"), "no base topic"],
  [inTopic("CLASS C = Name: TEXT; UNIQUE ^Nam; END C;"), 'Did you mean "Name"?'],
  [inTopic("CLASS C = END C; ^ASSOCIATION A = c -- C; END A;"), "two roles"],
  [inTopic("CLASS C = END C; ASSOCIATION A = ^a -<#> {*} C; b -- C; END A;"), "at most one whole"],
])("%s is refused", async (body, problem) => {
  const error = await failure(fromText(modelFile("M", body.replace("^", ""))));
  expect(error).toMatchObject({
    code: "BAD_MODEL",
    position: { file: "m.ili", line: 3, column: body.indexOf("^") + 1 },
  });
  expect(error.message).toContain(problem);
});

test.each([
  ["", "BAD_MODEL", "m.ili:1:1: A model file begins with"],
  ["!! old\nINTERLIS 2.2;", "UNSUPPORTED", "m.ili:2:1: This is INTERLIS 2.2"],
  ["TRANSFER Old;", "UNSUPPORTED", "This is INTERLIS 1"],
  ["INTERLIS 2.3;\nMODEL M\n", "BAD_MODEL", "m.ili:2:8: Expected AT, but the file ends here"],
])("the file %j is refused as a whole", async (text, code, message) => {
  expect(await failure(fromText(text))).toMatchObject({ code, message: expect.stringContaining(message) });
});

test("each limit is an error, and not a crash", async () => {
  const chain = (length: number, added: (index: number) => string) =>
    Array.from({ length }, (_, index) => added(index)).join("\n");
  const bodies = [
    `DOMAIN A = ${"(a ".repeat(100_000)};`,
    `DOMAIN A = (a); B EXTENDS A = (${"a.".repeat(100)}a (b));`,
    `DOMAIN D0 = TEXT; ${chain(200, (index) => `D${index + 1} EXTENDS D${index} = TEXT;`)}`,
    `DOMAIN A = (${chain(2000, (index) => `v${index},`)} v); ${chain(600, (index) => `D${index} EXTENDS A = (w);`)}`,
    " ".repeat(4 * 2 ** 20),
  ];
  for (const body of bodies) {
    const file = join(folderWith({ "m.ili": modelFile("M", body) }), "m.ili");
    expect((await failure(readModels(file))).code, body.slice(0, 40)).toBe("LIMIT_EXCEEDED");
  }
});

test("a damaged model is read, or refused at a place inside it", async () => {
  const random = randomFrom(17);
  const original = readFileSync(PIPES, "utf8");
  const words = [...wordsOf(original)];
  const names = words.filter(({ text }) => /[a-z]/.test(text));
  const noise = [
    "/*",
    "*/",
    "//",
    '"',
    "\\",
    "!!@",
    "\0",
    "é",
    "\n",
    "-",
    "1e9",
    "99999999999999999999",
    "(EXTENDED)",
    "constructor",
  ];
  let accepted = 0;
  for (let round = 0; round < Number(process.env.MODEL_MUTATIONS ?? 400); round++) {
    // Exchanging names keeps the syntax whole, and so reaches the code that resolves them.
    const pool = random.pick([words, names]);
    const places = [random.pick(pool), ...random.some(2, () => random.pick(pool))].sort((a, b) => b.offset - a.offset);
    const text = places.reduce((damaged, { text, offset }) => {
      const other = random.pick(pool);
      const choices = ["", other.text, random.pick(noise), original.slice(other.offset, other.offset + 60)];
      return (
        damaged.slice(0, offset) +
        (pool === names ? other.text : random.pick(choices)) +
        damaged.slice(offset + text.length)
      );
    }, original);
    try {
      drawModels((await fromText(text)).models);
      accepted++;
    } catch (error) {
      if (!(error instanceof ModelError)) throw new Error(`Round ${round} crashed on:\n${text}`, { cause: error });
      expect(error.position.column).toBeLessThanOrEqual(text.split("\n")[error.position.line - 1].length + 1);
    }
  }
  expect(accepted).toBeGreaterThan(0);
});

test("the diagram has the classes with their attributes, inheritance and associations", async () => {
  const lines = (await modelDiagram(PIPES)).split("\n").map((line) => line.trim().replace(/_\d+/g, ""));
  expect(lines[0]).toBe("classDiagram");
  expect(lines).toEqual(
    expect.arrayContaining([
      "<<abstract>>",
      "Code [1] : Code",
      "Tags [0..#42;] : TEXT*10",
      "Diameter [0..1] : 10..2000 mm",
      "in_use.partial.night",
      "Node <|-- Valve",
      'Node *-- "0..5" Note : Notes',
      'Valve "0..1" *-- "1..*" Seal : Valve / Seal',
      'Crossing -- "0..*" Pipe : Upper',
      'Link --> "0..1" Node : To',
      'class LineSegment["INTERLIS.LineSegment"]',
    ]),
  );
});

test("the command reports a model, and a mistake with its place", async () => {
  const folder = folderWith({ "a.ili": modelFile("A", "IMPORTS B;"), "lib/b.ili": modelFile("B") });
  const [found, missing] = await Promise.all([
    run(["interlis", "check", "a.ili", "--modeldir", "lib", "--json"], folder),
    run(["interlis", "diagram", "a.ili"], folder),
  ]);
  expect(JSON.parse(found.stdout)).toEqual({
    models: [{ name: "A", version: "1", interlis: "2.3", file: "a.ili" }],
    imports: [{ name: "B", version: "1", interlis: "2.3", file: "lib/b.ili" }],
    notes: [],
  });
  expect(missing).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("a.ili:3:9: Cannot find the model B."),
  });
});
