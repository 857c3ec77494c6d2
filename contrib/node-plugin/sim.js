// Stands in for the signs' controller, as the far end of `hayagane plugin test`.
import { createServer } from "node:net";
import { createInterface } from "node:readline";

const key = "amber-matrix";

/** @param {object} line */
const say = (line) => console.log(JSON.stringify(line));

const server = createServer((socket) => {
  const lines = createInterface({ input: socket });
  lines.on("error", () => socket.destroy());
  lines.once("line", (line) => {
    const request = JSON.parse(line);
    if (request.key !== key) {
      socket.end("denied\n");
    } else if (request.sign === "bridge") {
      say({ received: request.text });
      socket.end("shown\n");
    } else if (request.sign === "frozen") {
      say({ stalled: true });
    } else {
      socket.end("unknown\n");
    }
  });
});

server.listen(0, "127.0.0.1", () => {
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  say({ config: { port, key }, secret: key, address: "bridge", bad_address: "nowhere", stall_address: "frozen" });
});
