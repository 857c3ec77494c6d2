#!/usr/bin/env node
// A channel that shows alerts on text signs. This file is the part that is
// about signs; serve.js is the part that any plugin needs.
import { once } from "node:events";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { Failure, serve } from "./serve.js";

/** @typedef {{ host?: string, port: number | string, key: string }} Settings */

const timeoutMs = 10_000;

const schema = {
  type: "object",
  additionalProperties: false,
  required: ["port", "key"],
  properties: {
    host: { type: "string", default: "127.0.0.1", description: "The signs' controller." },
    port: { type: "integer", minimum: 1, maximum: 65535, description: "Its TCP port." },
    key: { type: "string", description: "Its password." },
  },
};

/**
 * @param {Record<string, unknown>} settings
 * @returns {import("./serve.js").Problem[]}
 */
function check(settings) {
  const known = Object.keys(schema.properties);
  const problems = Object.keys(settings)
    .filter((name) => !known.includes(name))
    .map((name) => ({ path: [name], message: `unknown key; use one of ${known.join(", ")}` }));
  const port = Number(settings.port); // What ${…} fills in is always text.
  if (!Number.isInteger(port) || port < 1 || port > 65535) {
    problems.push({ path: ["port"], message: "needs a number from 1 to 65535" });
  }
  if (typeof settings.key !== "string" || settings.key === "") {
    problems.push({ path: ["key"], message: "needs the controller's password, in quotes" });
  }
  if (typeof (settings.host ?? "") !== "string") {
    problems.push({ path: ["host"], message: "needs a name or an address" });
  }
  return problems;
}

/**
 * Sends the controller a line of JSON, and reads one word back.
 * @param {Settings} settings
 * @param {import("./serve.js").Attempt} attempt
 * @param {AbortSignal} aborted
 * @returns {Promise<import("./serve.js").Result>}
 */
async function send(settings, attempt, aborted) {
  const socket = connect({ host: settings.host ?? schema.properties.host.default, port: Number(settings.port) });
  const timer = setTimeout(() => socket.destroy(new Error("timed out")), timeoutMs);
  aborted.addEventListener("abort", () => socket.destroy(new Error("aborted")));
  socket.on("end", () => socket.destroy(new Error("it hung up")));
  let left = false;
  let answer;
  try {
    await once(socket, "connect");
    left = true;
    socket.write(JSON.stringify({ key: settings.key, id: attempt.deliveryId, sign: attempt.address, text: attempt.alert.text }) + "\n");
    [answer] = await once(createInterface({ input: socket }), "line");
  } catch (error) {
    throw left
      ? new Failure("UNCERTAIN", `the controller did not answer, but may be showing the text: ${error}`)
      : new Failure("RETRYABLE", `cannot reach the controller; check host and port: ${error}`);
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
  switch (answer) {
    case "shown":
      return { receipt: "RECEIPT_DELIVERED" };
    case "unknown":
      throw new Failure("PERMANENT", `there is no sign ${JSON.stringify(attempt.address)}; correct the address`);
    default:
      throw new Failure("RETRYABLE", "the controller refused the text; check key");
  }
}

serve({
  name: "sign",
  schema,
  capabilities: { carries: ["CONTENT_TEXT"], highest: "RECEIPT_DELIVERED", concurrency: 4 },
  check,
  send,
});
