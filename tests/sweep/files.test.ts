/** The throw-away view, where an overlay alone will not do. */

import assert from "node:assert/strict";
import { rootTest } from "../support/needs.ts";
import { AS_USER, withUserAccess } from "../support/user.ts";

rootTest(
  "an ordinary user may write others' files and below mounts, and none of it lasts",
  async () => {
    const { code, out, err } = await withUserAccess(`umask 0; mkdir -p w/sub w/deep/er; cd w
    mount -t tmpfs none sub; echo old | tee top sub/f deep/er/f >/dev/null
    ${AS_USER} icefs run -q --ports 1 --throw-away -- sh -ec \\
      'for f in top sub/f deep/er/f deep/new /run/a.pid; do echo new >>$f; echo $(cat $f); done'
    echo $(cat top sub/f deep/*/f; ls deep)`);
    assert.deepEqual(
      [code, out],
      [0, "old new\nold new\nold new\nnew\nnew\nold old old er\n"],
      err,
    );
  },
);
