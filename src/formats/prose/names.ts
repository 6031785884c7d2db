import type { Input } from "../../core/plan.js";
import { onlyWords } from "./phrases/sentences.js";

/** A heading as a block's name: `Write Guide` is `write_guide`. */
export function snakeCase(text: string): string {
  const lower = text.normalize("NFC").toLowerCase();
  return lower.match(/[\p{L}\p{M}\p{N}]+/gu)?.join("_") ?? "";
}

/** Normalises a name by ignoring letter case and separators. */
export const folded = (text: string): string => snakeCase(text).replaceAll("_", "");

/** Looks items up by name, however it is spelled: `Editor's Review`, `editors_review`. */
export class NameIndex<T extends { name: string }> {
  private readonly byName = new Map<string, T>();

  constructor(readonly all: T[]) {
    for (const each of all.toReversed()) this.byName.set(folded(each.name), each);
    for (const each of all.toReversed()) this.byName.set(each.name, each);
  }

  get(name: string): T | undefined {
    return this.byName.get(name) ?? this.byName.get(folded(name));
  }

  *names(): Iterable<string> {
    for (const { name } of this.all) yield name;
  }
}

const ENDING =
  /(?:i[sz](?:ation|er|ing|e)|y[sz](?:is|er|ing|e|t)|ation|(?:er)?ship|ator|ate|ing|ion|ist|er|or|ed|ic|ie|[ey])?s?$/;
const isFiller =
  onlyWords(`\\w the an and of for to in on at by as with from its? this that there we us our my you they them
  their re ve ll is are was were be(en|ing)? before past will may has have had having do(es|ing)? did get(s|ting)? got
  going coming taking up too still any some all only where whether who which what inputs list names agent step add
  include[sd]? (want|need)(s|ed)?`);

/** The stems of the words that carry a text's meaning. */
export function stemsOf(text = ""): string[] {
  return snakeCase(text.replace(/(?<=\p{Ll})(?=\p{Lu})/gu, " "))
    .replace(/(?<![a-z])(people|paid)(?![a-z])/g, (word) => (word === "paid" ? "pay" : "person"))
    .split("_")
    .filter((word) => !isFiller(word))
    .map((word) => {
      const stem = word.replace(ENDING, "");
      return (stem.length < 3 ? word.replace(/s$/, "") : stem).replace(/(.)\1$/, "$1");
    });
}

/** The stems of `these` that are also among `those`, give or take an ending. */
export function shared(these: string[], those: string[]): string[] {
  const extend = (a: string, b: string): boolean => b.length >= 4 && a.length - b.length <= 3 && a.startsWith(b);
  return these.filter((a) => those.some((b) => a === b || extend(a, b) || extend(b, a)));
}

export const ofType = (inputs: Input[], type: Input["type"]): Input[] => inputs.filter((input) => input.type === type);

/** The input with which a text has the most words in common. Those of a name count for more than a description's. */
export function likeliest(text: string, inputs: Input[], least = 1): Input | undefined {
  const stems = stemsOf(text);
  const score = ({ name, description }: Input): number =>
    2 * shared(stemsOf(name), stems).length + shared(stemsOf(description), stems).length;
  const [best] = inputs.toSorted((a, b) => score(b) - score(a));
  return best && score(best) >= least ? best : undefined;
}
