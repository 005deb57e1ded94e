import type { Visitor } from "../src/engine/tenancy.js";

/**
 * Returns a function that gathers the questions of concurrent callers, and hands up to `limit` of them at a time to
 * `askAll`, which answers them in order. If `askAll` fails, each question is asked alone, so that an error reaches
 * only the caller whose question caused it.
 */
export function gathering<Question, Answer>(
  limit: number,
  askAll: (questions: readonly Question[]) => Promise<readonly Answer[]>,
): (question: Question) => Promise<Answer> {
  interface Call {
    question: Question;
    resolve(answer: Answer): void;
    reject(error: unknown): void;
  }
  const waiting: Call[] = [];
  let isSending = false;

  async function answer(calls: readonly Call[]): Promise<void> {
    try {
      const answers = await askAll(calls.map(({ question }) => question));
      if (answers.length !== calls.length) throw new Error("The answers do not match the questions.");
      // The callers resume once the next group has gone out, so that the server works while they do.
      setImmediate(() => {
        for (const [index, it] of answers.entries()) calls[index]?.resolve(it);
      });
    } catch (error) {
      if (calls.length === 1) calls[0]?.reject(error);
      else for (const call of calls) await answer([call]);
    }
  }

  async function send(): Promise<void> {
    while (waiting.length > 0) await answer(waiting.splice(0, limit));
    isSending = false;
  }

  return (question) =>
    new Promise((resolve, reject) => {
      waiting.push({ question, resolve, reject });
      if (!isSending) setImmediate(send);
      isSending = true;
    });
}

/** Sends one tenant's statement through `select`. The tenant gives up if the statement fails, or is no plain SELECT. */
export function selectFor<Answer>(
  { giveUp }: Visitor,
  select: (text: string) => Promise<Answer>,
  text: string,
  values: readonly unknown[] = [],
): Promise<Answer> {
  return values.length === 0 && /^\s*SELECT\b/.test(text) ? select(text).catch(giveUp) : giveUp();
}
