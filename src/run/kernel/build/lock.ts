import { codeOfErrno } from "../../../base/errors.ts";
import { check, cText, errno, libc, OPEN } from "../../../os/libc.ts";
import { warn } from "../../../os/output.ts";

const { flock } = Deno.dlopen("libc.so.6", {
  flock: { parameters: ["i32", "i32"], result: "i32" },
}).symbols;

const EXCLUSIVE_NOW = 2 | 4;
const RETRY_MS = 200;

/**
 * Waits for its turn. The programs that we start inherit the lock, so that if we are killed, the
 * next builder waits until they too have ended.
 */
export async function takeLock(path: string): Promise<Disposable> {
  Deno.writeFileSync(path, new Uint8Array(), { append: true });
  const fd = check(libc.open(cText(path), OPEN.READ_WRITE), `open ${path}`);
  for (let told = false; flock(fd, EXCLUSIVE_NOW) < 0; told = true) {
    if (codeOfErrno(errno()) !== "EAGAIN") check(-1, `lock ${path}`);
    if (!told) warn("waiting for another build of this kernel");
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
  return { [Symbol.dispose]: () => void libc.close(fd) };
}
