import { join } from "node:path";
import { API, SymbolFlags, type Type, TypeFormatFlags, type Symbol as TypeSymbol } from "typescript/sync";
import { CHECKOUT } from "./installed.js";

/** The project of the built declarations, which lack whatever the source tags as internal. */
const SHIPPED = join(CHECKOUT, "test/support/tsconfig.shipped.json");
const FORMAT = TypeFormatFlags.NoTruncation | TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;

const byName = (a: TypeSymbol, b: TypeSymbol) => (a.name < b.name ? -1 : 1);
const isOurs = (symbol: TypeSymbol) => symbol.declarations.some(({ path }) => !path.includes("/node_modules/"));

/** The compiler adds `| undefined` to an optional last parameter in a declaration file, which says nothing new. */
const withoutUndefined = (signature: string) =>
  signature.replace(/\?: (?:\((.+ & .+)\)|(.+)) \| undefined\): /, "?: $1$2): ");

/** Most functions take all of `Options`, so a type that has them all names it in their place. */
function foldOptions(blocks: string[]) {
  const [, ...options] = blocks.find((block) => block.startsWith("Options\n"))?.split("\n") ?? [];
  return blocks.map((block) => {
    const [name, ...lines] = block.split("\n");
    if (name === "Options" || !options.every((line) => lines.includes(line))) return block;
    return [name, "  ...Options", ...lines.filter((line) => !options.includes(line))].join("\n");
  });
}

/**
 * The exports of each entry point as the compiler sees them, and then the types that they lead to.
 * Inherited members are written out, so that moving one between interfaces is no change.
 */
export function describeExports(entries: Record<string, string>) {
  const api = new API({ cwd: CHECKOUT });
  const [{ program, checker }] = api.createSnapshot({ openProjects: [SHIPPED] }).getProjects();
  const visited = new Set<number>();
  const reached = new Map<number, TypeSymbol>();

  const signaturesOf = (type: Type) => [...type.getConstructSignatures(), ...type.getCallSignatures()];
  const resolved = (it: TypeSymbol) => (it.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(it) : it);
  const membersOf = (type: Type) => type.getProperties().filter(isOurs).sort(byName);

  function visit(type: Type) {
    if (visited.has(type.id)) return;
    visited.add(type.id);
    const symbol = type.getAliasSymbol() ?? type.getSymbol();
    const named = SymbolFlags.TypeAlias | SymbolFlags.Interface | SymbolFlags.Class;
    if (symbol && symbol.flags & named && isOurs(symbol)) reached.set(symbol.id, symbol);
    type.getAliasTypeArguments().forEach(visit);
    if (type.isUnionType()) (type.getOrigin() ?? type).getTypes().forEach(visit);
    else if (type.isIntersectionType()) type.getTypes().forEach(visit);
    if (type.isTypeReference()) checker.getTypeArguments(type).forEach(visit);
    if (!type.isObjectType()) return;
    const signatures = signaturesOf(type);
    for (const part of [...membersOf(type), ...signatures.flatMap((it) => it.getParameters())])
      visit(checker.getTypeOfSymbol(part));
    for (const signature of signatures) visit(signature.getReturnType());
  }

  const text = (type: Type, flags = 0) => checker.typeToString(type, undefined, FORMAT | flags);

  function member(symbol: TypeSymbol) {
    const optional = symbol.flags & SymbolFlags.Optional;
    const type = text(checker.getTypeOfSymbol(symbol));
    return optional ? `${symbol.name}?: ${type.replace(/ \| undefined$/, "")}` : `${symbol.name}: ${type}`;
  }

  function describe(symbol: TypeSymbol, name = symbol.name) {
    const lines: string[] = [];
    if (symbol.flags & SymbolFlags.ValueModule) {
      const members = checker.getExportsOfModule(symbol).sort(byName);
      for (const it of members) visit(checker.getDeclaredTypeOfSymbol(resolved(it)));
      return [`namespace ${name}`, ...members.map((it) => it.name)].join("\n  ");
    }
    if (symbol.flags & SymbolFlags.Value) {
      const type = checker.getTypeOfSymbol(symbol);
      visit(type);
      const signatures = signaturesOf(type).map((it) =>
        withoutUndefined(checker.signatureToString(it, undefined, FORMAT)),
      );
      lines.push(...(signatures.length > 0 ? signatures : [text(type)]));
    }
    if (symbol.flags & SymbolFlags.Type) {
      const type = checker.getDeclaredTypeOfSymbol(symbol);
      visit(type);
      if (type.isUnionType()) lines.push(...type.getTypes().map((it) => `| ${text(it)}`));
      else if (membersOf(type).length > 0) lines.push(...membersOf(type).map(member));
      else lines.push(`= ${text(type, TypeFormatFlags.InTypeAlias)}`);
    }
    return [name, ...lines].join("\n  ");
  }

  try {
    const exported = new Set<number>();
    const sections = Object.entries(entries).map(([name, path]) => {
      const module = checker.getSymbolAtLocation(program.getSourceFile(join(CHECKOUT, path)));
      const symbols = checker.getExportsOfModule(module).sort(byName);
      for (const it of symbols) exported.add(resolved(it).id);
      return [`# ${name}`, ...symbols.map((it) => describe(resolved(it), it.name))];
    });
    // Describing one may add others to the map, and its iterator then gets to those too.
    const others: string[] = [];
    for (const [id, symbol] of reached) if (!exported.has(id)) others.push(describe(symbol));
    const blocks = [...sections.flat(), "# Not exported, but part of the above", ...others.sort()];
    return `${foldOptions(blocks).join("\n\n")}\n`;
  } finally {
    api.close();
  }
}
