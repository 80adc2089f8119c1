/** A local page in Chromium, driven over its debugging pipe. */

import { start, tempFolder } from "../support/shell.ts";

const FLAGS =
  `--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
  --disable-component-update --disable-sync --remote-debugging-pipe`.split(/\s+/);

export async function openBrowser() {
  const profile = tempFolder();
  const flags = [
    ...FLAGS,
    `--user-data-dir=${profile.path}`,
    ...Deno.uid() ? [] : ["--no-sandbox"],
  ];
  const line = 'exec timeout 140 chromium "$@" 3<&0 4>&1 </dev/null >/dev/null';
  const child = start(["sh", "-c", line, "sh", ...flags], { stdin: "piped", stderr: "null" });
  const input = child.stdin.getWriter();
  const output = child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  const messages = [""];
  let lastId = 0;

  async function next(isWanted) {
    for (;;) {
      while (messages.length > 1) {
        const message = JSON.parse(messages.shift());
        if (isWanted(message)) return message;
      }
      const { value, done } = await output.read();
      if (done) throw new Error("chromium has ended");
      messages.push(...(messages.pop() + value).split("\0"));
    }
  }
  async function send(method, params, sessionId) {
    const id = ++lastId;
    await input.write(
      new TextEncoder().encode(`${JSON.stringify({ id, method, params, sessionId })}\0`),
    );
    return id;
  }
  async function call(...request) {
    const id = await send(...request);
    const { result, error } = await next((message) => message.id === id);
    if (error) throw new Error(error.message);
    return result;
  }

  const { targetId } = await call("Target.createTarget", { url: "about:blank" });
  const { sessionId } = await call("Target.attachToTarget", { targetId, flatten: true });
  await call("Page.enable", {}, sessionId);
  return {
    /** What `look` returns in the page, in a window of that width. */
    async look(path, width, look) {
      const metrics = { width, height: 800, deviceScaleFactor: 1, mobile: false };
      await call("Emulation.setDeviceMetricsOverride", metrics, sessionId);
      await send("Page.navigate", { url: `file://${path}` }, sessionId);
      await next(({ method }) => method === "Page.loadEventFired");
      const expression = `(${look})()`;
      const { result } = await call(
        "Runtime.evaluate",
        { expression, returnByValue: true },
        sessionId,
      );
      return result.value;
    },
    async [Symbol.asyncDispose]() {
      await send("Browser.close");
      await Promise.all([child.status, input.close(), output.cancel()]);
      profile[Symbol.dispose]();
    },
  };
}
