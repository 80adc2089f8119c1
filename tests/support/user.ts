/** Tests as an ordinary user, in a mount namespace that leaves the machine as it is. */

import { finish, ROOT, start, tempFolder } from "./shell.ts";

export const AS_USER = "setpriv --reuid 65534 --regid 65534 --clear-groups";

/** Runs a script as root, where `AS_USER` can open /dev/fuse, run icefs and write the working folder. */
export async function withUserAccess(script) {
  using folder = tempFolder();
  const setUp = `mount -t tmpfs -o mode=777 none "$HOME"; cd "$HOME"; mkdir .project
    mount --bind "$1" .project; mknod -m 666 .fuse c 10 229; mount --bind .fuse /dev/fuse
    PATH=$HOME/.project/bin:/usr/bin:/bin`;
  return await finish(
    start(["unshare", "-m", "bash", "-ec", `${setUp}\n${script}`, "bash", ROOT], {
      env: { HOME: folder.path },
    }),
  );
}
