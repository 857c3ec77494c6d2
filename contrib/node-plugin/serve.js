// The plugin's end of Hayagane's contract, for a channel that only sends.
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

// Outside this repository, keep a copy of the file beside the plugin.
const contract = new URL("../../sdk/proto/hayagane/channel/v1/channel.proto", import.meta.url);

/**
 * The parts of the contract's messages that are used here.
 * @typedef {{ path: string[], message: string }} Problem
 * @typedef {{ id: string, deliveryId: string, address: string, alert: { text: string } }} Attempt
 * @typedef {{ receipt: string, detail?: string }} Result
 * @typedef {{ configJson: Buffer }} Configured
 * @typedef {{ open?: Configured, ping?: {}, attempt?: Attempt, abort?: { attemptId: string } }} Request
 */

/**
 * @template Settings
 * @typedef {object} Plugin
 * @property {string} name
 * @property {object} schema JSON Schema of the settings.
 * @property {object} capabilities
 * @property {(settings: Record<string, unknown>) => Problem[]} check Opens nothing.
 * @property {(settings: Settings, attempt: Attempt, aborted: AbortSignal) => Promise<Result>} send Tries once.
 */

/** An error whose class tells the gateway whether to try again. */
export class Failure extends Error {
  /**
   * @param {"RETRYABLE" | "PERMANENT" | "UNCERTAIN"} errorClass
   * @param {string} message The cause and the cure, and never a secret.
   */
  constructor(errorClass, message) {
    super(message);
    this.errorClass = errorClass;
  }
}

/**
 * Serves the gateway that started this process, and exits with it.
 * @template Settings
 * @param {Plugin<Settings>} plugin
 */
export function serve(plugin) {
  const folder = process.env.PLUGIN_UNIX_SOCKET_DIR;
  if (process.env.HAYAGANE_PLUGIN !== "channel" || !folder) {
    console.error("This is a Hayagane plugin. Name it in a channel's command, or try `hayagane plugin describe`.");
    process.exit(1);
  }
  const parent = process.ppid;
  setInterval(() => process.ppid === parent || process.exit(0), 200);

  const server = new grpc.Server();
  const definitions = loadSync(fileURLToPath(contract), { defaults: true });
  server.addService(/** @type {grpc.ServiceDefinition} */ (definitions["hayagane.channel.v1.ChannelService"]), {
    /** @type {grpc.handleUnaryCall<Configured, object>} */
    Check({ request }, answer) {
      const settings = settingsOf(request);
      const isBlock = typeof settings === "object" && !Array.isArray(settings);
      answer(null, {
        name: plugin.name,
        capabilities: plugin.capabilities,
        configSchemaJson: Buffer.from(JSON.stringify(plugin.schema)),
        problems: isBlock ? plugin.check(settings) : [{ message: "needs a block of `key: value` lines" }],
      });
    },
    /** @type {grpc.handleBidiStreamingCall<Request, object>} */
    Run(stream) {
      run(plugin, stream);
      stream.on("close", () => {
        server.tryShutdown(() => process.exit(0)); // Once the stream's end has reached the gateway.
        setTimeout(() => process.exit(0), 1000);
      });
    },
  });
  const socket = join(folder, "plugin");
  server.bindAsync(`unix:${socket}`, grpc.ServerCredentials.createInsecure(), (error) => {
    if (error) throw error;
    // Unlike console.log, this ends the process if the gateway has gone already.
    process.stdout.write(`1|1|unix|${socket}|grpc\n`);
  });
}

/** @param {Configured} message */
function settingsOf({ configJson }) {
  return JSON.parse(configJson.toString() || "null") ?? {};
}

/**
 * @template Settings
 * @param {Plugin<Settings>} plugin
 * @param {grpc.ServerDuplexStream<Request, object>} stream
 */
function run(plugin, stream) {
  /** @type {Settings} */
  let settings;
  /** @type {Map<string, AbortController>} */
  const running = new Map();

  /** @param {Attempt} attempt */
  async function make(attempt) {
    const controller = new AbortController();
    running.set(attempt.id, controller);
    let outcome;
    try {
      outcome = { result: await plugin.send(settings, attempt, controller.signal) };
    } catch (error) {
      const failure = error instanceof Failure ? error : new Failure("UNCERTAIN", `the plugin failed; report this to its author: ${error}`);
      outcome = { failure: { class: `ERROR_CLASS_${failure.errorClass}`, message: failure.message } };
    }
    running.delete(attempt.id);
    if (stream.writable) stream.write({ outcome: { attemptId: attempt.id, final: true, ...outcome } });
  }

  // Any other kind of request is from a later gateway, and is passed over.
  stream.on("data", (/** @type {Request} */ { open, ping, attempt, abort }) => {
    if (open) {
      settings = settingsOf(open);
      stream.write({ opened: {} });
    }
    if (ping) stream.write({ pong: {} });
    if (attempt) make(attempt);
    if (abort) running.get(abort.attemptId)?.abort();
  });
  // Attempts that are left without an outcome are made again by the gateway.
  stream.on("end", () => stream.end());
}
