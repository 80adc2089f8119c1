/** The Worker behind the library's `mount`. */

import { codeOf, reasonOf } from "../base/errors.ts";
import type { WorkerReport } from "./mount.ts";
import { mountCards } from "../../fs/mount.ts";

const scope = self as unknown as {
  onmessage: (event: MessageEvent) => void;
  postMessage(report: WorkerReport): void;
};

scope.onmessage = async ({ data: { folder, options } }) => {
  try {
    const mounted = await mountCards(folder, options);
    scope.onmessage = () => mounted.stop();
    scope.postMessage({ path: mounted.path, addresses: [...mounted.addresses] });
    await mounted.run();
    scope.postMessage("ended");
  } catch (error) {
    scope.postMessage({ code: codeOf(error), message: reasonOf(error) });
  }
};
