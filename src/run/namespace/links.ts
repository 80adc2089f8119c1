import { IcefsError } from "../../base/errors.ts";

const MAX_LINKS = 40;

/**
 * Resolves an absolute path in files that the server cannot leave to the kernel. `targetOf` is
 * asked about each step, and gives the target of a link.
 */
export function followLinks(path: string, targetOf: (path: string) => string | undefined): string {
  const ahead = path.split("/");
  let behind: string[] = [];
  for (let links = 0, name; (name = ahead.shift()) !== undefined;) {
    if (name === "..") behind.pop();
    if (name === "" || name === "." || name === "..") continue;
    const target = targetOf(`/${[...behind, name].join("/")}`);
    if (target === undefined) behind.push(name);
    else {
      if (++links > MAX_LINKS) throw new IcefsError("ELOOP", "it has too many symbolic links");
      if (target.startsWith("/")) behind = [];
      ahead.unshift(...target.split("/"));
    }
  }
  return `/${behind.join("/")}`;
}
