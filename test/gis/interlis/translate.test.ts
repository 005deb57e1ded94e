import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { expect, test } from "vitest";
import { type TranslateItfOptions, translateItf } from "../../../gis/index.js";
import { rewrite } from "../../../gis/interlis/itf/rewrite.js";
import { run } from "../../support/cli.js";
import { type Files, filesIn, folderWith } from "../../support/files.js";
import { failure } from "../../support/project.js";

const DICTIONARY =
  "\uFEFF# de;fr;it\r\n\r\nWald;Foret;Bosco\r\nBaeume;Arbres;Alberi\r\nA;X;Y\r\nWege;Chemins;Vie\r\nRand;Bord;Orlo";

/** A transfer file with these topics and tables, whose other lines must not change. */
function transfer(model: string, topics: Record<string, string[]>, end = "\n") {
  const table = (name: string) => [`TABL  ${name} `, "OBJE 1 Zürich\u0085TABL A \\", "CONT TABL A", "", "ETAB"];
  const body = Object.entries(topics).flatMap(([topic, tables]) => [
    `TOPI\t${topic}`,
    ...tables.flatMap(table),
    "ETOP",
  ]);
  return ["SCNT", "TABL A is a comment", "////", "MTID Wald", `MODL ${model}`, ...body, "EMOD", "ENDE", "TABL A"].join(
    end,
  );
}

function workshop(files: Files) {
  const folder = folderWith({ "names.txt": DICTIONARY, ...files });
  const path = (name: string) => join(folder, name);
  const translate = (options: Partial<TranslateItfOptions> = {}) =>
    translateItf(path("in.itf"), {
      from: "de",
      to: "fr",
      dictionary: path("names.txt"),
      output: path("out.itf"),
      ...options,
    });
  return { folder, path, translate, output: () => readFileSync(path("out.itf")) };
}

const ENCODINGS: Record<string, (text: string) => Buffer> = {
  latin1: (text) => Buffer.from(text, "latin1"),
  utf8: (text) => Buffer.from(`\uFEFF${text}`),
  utf16le: (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
  utf16be: (text) => Buffer.from(text, "utf16le").swap16(),
};

test.each(Object.keys(ENCODINGS))(
  "only the names change, in %s with any line ends, however the bytes arrive",
  async (name) => {
    for (const end of ["\n", "\r\n", "\r"]) {
      const german = ENCODINGS[name](transfer("Wald", { Baeume: ["A", "Rand"] }, end));
      const { translate, output } = workshop({ "in.itf": german });
      expect(await translate()).toMatchObject({ translated: 4, unknown: [], warnings: [] });
      expect(output()).toEqual(ENCODINGS[name](transfer("Foret", { Arbres: ["X", "Bord"] }, end)));
      const bytes = Readable.from([...german].map((byte) => Buffer.of(byte)));
      expect(await buffer(rewrite(bytes, "in.itf", ({ name }) => `${name}2`))).toEqual(
        ENCODINGS[name](transfer("Wald2", { Baeume2: ["A2", "Rand2"] }, end)),
      );
    }
  },
);

test("a long line is passed on before its end arrives, and its rest is not taken for a new line", async () => {
  const long = `MODL A\nOBJE ${"x".repeat(10_000)}`;
  const pieces = rewrite(
    Readable.from([long, " TABL A\nTABL A"].map((text) => Buffer.from(text))),
    "in.itf",
    () => "B",
  );
  expect(String((await pieces.next()).value)).toBe(long.replace("A", "B"));
  expect(String(await buffer(pieces))).toBe(" TABL A\nTABL B");
});

test("all unknown names are listed and nothing is written, unless they are to be kept", async () => {
  const { folder, translate, output } = workshop({
    "in.itf": transfer("Wald", { Seen: ["A", "rand", "constructor"] }),
    "out.itf": "old",
  });
  const before = filesIn(folder);
  expect((await failure(translate())).message).toContain(
    "\n  the topic Seen\n  the table rand in the topic Seen\n  the table constructor in the topic Seen\n",
  );
  expect(filesIn(folder)).toEqual(before);
  expect((await translate({ keepUnknown: true })).unknown).toHaveLength(3);
  expect(String(output())).toBe(transfer("Foret", { Seen: ["X", "rand", "constructor"] }));
});

test("the last duplicate wins with a warning, and the first rule for the topic or the table wins over it", async () => {
  const { path, translate, output } = workshop({
    "in.itf": transfer("Wald", { Baeume: ["Rand"], Wege: ["Rand", "Neu"] }),
    "names.txt": `${DICTIONARY}\nRand;Lisiere;Orlo`,
    "rules.txt":
      "de;it;Wege;Rand;No\nde;fr;Wege;Rand;Accotement\nde;fr;Wege;Rand;No\nde;fr;Wege;;Routes\nde;fr;Wege;Neu;Neuf\nde;fr;Vie;Orlo;No",
  });
  const { warnings } = await translate({ rules: path("rules.txt") });
  expect(String(output())).toBe(transfer("Foret", { Arbres: ["Lisiere"], Routes: ["Accotement", "Neuf"] }));
  expect(warnings).toEqual([
    "The rule from de to fr for Vie.Orlo never applies, since the dictionary has Vie only in it.",
    expect.stringContaining("Bord and Lisiere for the table Rand in the topic Baeume"),
  ]);
});

test("a rule that misses a name by a letter gets a warning, unless the dictionary has that name", async () => {
  const { path, translate } = workshop({
    "in.itf": transfer("Wald", { Wege: ["Rand"] }),
    "names.txt": `${DICTIONARY}\nWege2;Chemins2;Vie2`,
    "rules.txt": "de;fr;Weeg;Rand;No\nde;fr;Wege;rand;No\nde;fr;Wege2;Rand;No\nde;fr;Gewaesser;;No\nde;it;Weg;;No",
  });
  expect((await translate({ rules: path("rules.txt") })).warnings).toEqual([
    'The rule from de to fr for Weeg.Rand was not used, since the file has no topic Weeg. Did you mean "Wege"?',
    'The rule from de to fr for Wege.rand was not used, since the file has no table rand. Did you mean "Rand"?',
  ]);
});

const model = (name: string, first: string, second: string, [one, two, shape]: string[]) => `TRANSFER T;
  DOMAIN Area = AREA WITH (STRAIGHTS) VERTEX Point;
  MODEL ${name} !! TABLE NotOne
    TOPIC ${first} = OPTIONAL TABLE ${one} = N: TEXT*5 // TABLE No //; ${shape}: OPTIONAL SURFACE WITH (ARCS); NO IDENT END ${one}; END ${first}.
    TOPIC ${second} = TABLE ${two} = ${shape}: Area; NO IDENT END ${two}; END ${second}.
  END ${name}.
  FORMAT FREE; CODE BLANK = DEFAULT; END.`;

test("two models give the names by position, for each topic apart and for the tables of lines", async () => {
  const { folder, path, output, translate } = workshop({
    "in.itf": transfer("Foret", { Foret: ["Bord", "Bord_Forme"], Chemins: ["Bord_Forme", "Bord"] }),
    "fr.ili": model("Foret", "Foret", "Chemins", ["Bord", "Bord", "Forme"]),
    "de.ili": model("Wald", "Baeume", "Wege", ["Saum", "Rand", "Form"]),
    "other.ili": "TRANSFER T; MODEL M TOPIC A = END A. END M.",
  });
  const words = "interlis translate in.itf --from-model fr.ili --to-model de.ili --output out.itf".split(" ");
  expect(await run(words, folder)).toMatchObject({ code: 0, stdout: "Wrote out.itf, with 7 names translated.\n" });
  expect(String(output())).toBe(transfer("Wald", { Baeume: ["Saum", "Saum_Form"], Wege: ["Rand_Form", "Rand"] }));
  await expect(translate({ fromModel: path("fr.ili"), toModel: path("other.ili") })).rejects.toThrow(
    "differ in their topics: Foret has 2, and M has 1",
  );
});

test("two models whose tables or attributes are in another order are refused", async () => {
  const of = (...tables: string[]) =>
    `TRANSFER T; MODEL Wald TOPIC Wege = ${tables.map((body, at) => `TABLE T${at} = ${body} NO IDENT END T${at};`).join(" ")} END Wege. END Wald.`;
  const { path, translate } = workshop({
    "de.ili": of("A: TEXT*5; B: AREA LINEATTR = C: TEXT*1; END;", "A: TEXT*5; B: DATE; C: DATE;", "A: DATE;"),
    "tables.ili": of("A: TEXT*5; B: AREA;", "A: DATE;", "A: TEXT*5; B: DATE; C: DATE;"),
    "attributes.ili": of("B: AREA; A: TEXT*5;", "A: TEXT*5; B: DATE; C: DATE;", "A: DATE;"),
  });
  const to = (name: string) => translate({ fromModel: path("de.ili"), toModel: path(name) });
  await expect(to("tables.ili")).rejects.toThrow("differ in their attributes: T1 has 3, and T1 has 1");
  await expect(to("attributes.ili")).rejects.toThrow("only one of T0.A and T0.B is a surface");
});

test("bad input is refused by its cause, and leaves every file as it was", async () => {
  const good = transfer("Wald", { Baeume: ["A"] });
  const cases: [Files, (path: (name: string) => string) => object, string][] = [
    [{ "in.itf": "<TRANSFER/>" }, () => ({}), "not an INTERLIS 1 transfer file"],
    [{ "in.itf": "SCNT\nMODL Wald\n" }, () => ({}), 'no closing line "////"'],
    [{ "in.itf": "MODL Wald\nTOPI\n" }, () => ({}), "TOPI without a name"],
    [{ "in.itf": good, "names.txt": "\nWald,Foret" }, () => ({}), "names.txt:2: Each line of a dictionary"],
    [{ "in.itf": good, "names.txt": "Wald;La foret" }, () => ({}), "cannot be a name"],
    [{ "in.itf": good }, (path) => ({ output: path("in.itf") }), "one of the files to read"],
    [{ "in.itf": good }, (path) => ({ output: path("no/out.itf") }), "Cannot write"],
    [{ "in.itf": good }, () => ({ to: "en" }), '--to must be de, fr or it, not "en"'],
    [{ "in.itf": good }, () => ({ from: undefined }), "A dictionary and rules need --from"],
    [{ "in.itf": good }, () => ({ signal: AbortSignal.abort() }), "interrupted"],
    [{}, () => ({}), "Cannot read"],
  ];
  for (const [files, options, problem] of cases) {
    const { folder, path, translate } = workshop(files);
    const before = filesIn(folder);
    await expect(translate(options(path))).rejects.toThrow(problem);
    expect(filesIn(folder)).toEqual(before);
  }
});
