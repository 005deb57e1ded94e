import { parseAst } from "rolldown/parseAst";
import { Visitor } from "rolldown/utils";

/**
 * On Node 20, each object that `{ ...base, added }` makes gets a hidden class of its own, which takes seven times as
 * long and four times the memory. V8 avoids that path if the literal begins with `...null`, which adds nothing.
 */
export const cheapSpreads = {
  name: "cheap-spreads",
  renderChunk(code) {
    const starts = [];
    new Visitor({
      ObjectExpression({ properties }) {
        if (properties.length > 1 && properties[0].type === "SpreadElement") starts.push(properties[0].start);
      },
    }).visit(parseAst(code));
    const cuts = [0, ...starts.sort((a, b) => a - b)];
    return cuts.map((from, index) => code.slice(from, cuts[index + 1])).join("...null, ");
  },
};
